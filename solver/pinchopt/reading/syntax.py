"""Name the habit behind a JSON syntax error."""

import re
from json import JSONDecodeError

from pinchopt.models.forms import printable
from pinchopt.reading.text import place

_CONTEXT = 40

# What stands just before the error, what stands at it, and the advice. The first match is used.
_HABITS = (
    (r"", r"```", "Remove the Markdown code fence."),
    (r"", r"//|/\*|#|%", "JSON has no comments. Remove it."),
    (r"\d,", r"\d", "This looks like a decimal comma. Write numbers with a point, such as 1.5, and no separators."),
    (r",\s*", r"[\]}]", "Remove the comma after the last item."),
    (r"", r",\s*[\]}]", "Remove the comma after the last item."),
    (r"", "['\u2018\u2019\u201c\u201d]", 'Put names and text in straight double quotes (").'),
    (r"", r"(?i:true|false|none|null)\b", "Write true, false and null in lower case; None is null."),
    (r"", r"(?i:[-+]?(inf|infinity|nan|na))\b", "Only finite numbers are accepted."),
    (r"", r"-?\.\d|\+\d", "Write a number with a digit first and no plus sign, such as 0.5."),
    (r"\d", r"\.|\d", "Write a number with no leading zero and with a digit after its point, such as 4.0."),
    (r"\d\s*", r"[A-Za-z*/^_]", "Write a plain number, such as 28e9. Its unit is in the field's name."),
    (r"", "[\u00a0\u200b\ufeff]", "This is an invisible character, often from a web page. Replace it with a space."),
    (r"", "[\u2212\u2013]", "Write a minus sign as a plain hyphen (-)."),
    (r"^\s*", r"--", "This looks like a form upload. Send the JSON itself: curl --data-binary @FILE."),
    (r"^\s*", r"@|\S+\.(?i:json)\s*$", "This looks like a file's name. Send its contents: curl --data-binary @FILE."),
    (r"[{,]\s*", r"\w+\s*[:=]", "Put field names in double quotes. If a shell removed them, send a file instead."),
)

# Failing a habit, advice by how the decoder's own message begins.
_CAUSES = {
    "Extra data": "More follows the end of the document. Send one object, and check that its brackets pair up.",
    "Unterminated string": "The text that opens here has no closing quote.",
    "Invalid control": "Text cannot hold a raw line break or tab. Close the quote, or write \\n or \\t.",
    "Invalid \\": "Write a backslash in text as \\\\.",
    "Expecting ','": "A comma or a closing bracket is missing.",
    "Expecting ':'": "A colon must follow the field's name.",
    "Expecting property": "A field's name in double quotes must stand here.",
}


def explain_syntax(error: JSONDecodeError) -> str:
    """Where the error is, what stands there, and how to mend it."""
    text, index = error.doc, error.pos
    before, after = text[max(index - _CONTEXT, 0) : index], text[index : index + 4 * _CONTEXT]
    if not after:
        return f"The JSON ends too soon, at {place(text, index)}. It was cut short, or a closing bracket is missing."
    habits = (advice for lead, at, advice in _HABITS if re.search(rf"(?:{lead})\Z", before) and re.match(at, after))
    causes = (advice for start, advice in _CAUSES.items() if error.msg.startswith(start))
    advice = next(habits, None) or next(causes, "A number, text in double quotes, list or object must stand here.")
    excerpt = re.split(r"[\r\n]", before[-15:])[-1] + re.split(r"[\r\n]", after[:15])[0]
    return f"Invalid JSON at {place(text, index)}, near `{printable(excerpt.strip())}`. {advice}"
