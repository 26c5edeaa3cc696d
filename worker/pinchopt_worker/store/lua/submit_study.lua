#!lua
-- Records a study whose request is ARGV[2], with one job for each point in ARGV[3...]. Refused when Redis is full.

local MESSAGES_IN_FLIGHT = 4

local seen = replay()
if seen then return seen end
local total = #ARGV - 2
if redis.call('ZCARD', backlog({ study = args.id })) + total > args.capacity then return { 'full' } end

redis.call('HSET', key('study', args.id), 'version', FORMAT_VERSION, 'owner', args.owner, 'status', 'queued',
           'created_at', now, 'retention', args.retention, 'request', ARGV[2], 'total', total, 'released', 0,
           'queued', total, 'running', 0, 'succeeded', 0, 'failed', 0, 'cancelled', 0)
local position = next_position(args.owner)
for row = 0, total - 1 do
  create_job({ id = args.id .. '-' .. row, position = position + row, study = args.id }, 'study', args.id, 'row', row)
  redis.call('HSET', key('rows', args.id), 'point:' .. row, ARGV[row + 3])
end
remember_submission('study')
count('submitted', total)
for _ = 1, MESSAGES_IN_FLIGHT do release_next(args.id) end
return { 'created', args.id, describe('study', args.id, args.fields) }
