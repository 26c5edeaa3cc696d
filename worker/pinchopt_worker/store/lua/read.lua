#!lua flags=no-writes
-- Some fields of one job or study.

return describe(args.kind, args.id, args.fields)
