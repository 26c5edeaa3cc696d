#!lua flags=no-writes
-- A study and one page of its rows, as of one moment.

local study = describe('study', args.id, args.fields)
if not study then return nil end
local total = tonumber(redis.call('HGET', key('study', args.id), 'total'))
local rows = {}
for row = args.first, math.min(args.first + args.limit, total) - 1 do
  rows[#rows + 1] = redis.call('HMGET', key('rows', args.id),
                               'point:' .. row, 'status:' .. row, 'figures:' .. row, 'error:' .. row)
end
return { study, rows }
