#!lua flags=no-writes
-- One page of an owner's jobs, newest first, and the position at which the next page starts.

local listing = args.status and key('listing', args.owner, args.status) or key('listing', args.owner)
local from = args.before and '(' .. args.before or '+inf'
local found = redis.call('ZRANGE', listing, from, '-inf', 'BYSCORE', 'REV', 'LIMIT', 0, args.limit + 1, 'WITHSCORES')
local jobs = {}
for index = 1, math.min(#found / 2, args.limit) do
  jobs[#jobs + 1] = describe('job', found[2 * index - 1], args.fields)  -- nil once expired
end
return { jobs, #found / 2 > args.limit and string.format('%.0f', found[2 * args.limit]) }
