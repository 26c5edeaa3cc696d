-- The keys and transitions that every script shares. Times are milliseconds on Redis's own clock.
-- ARGV[1] is a JSON object of named arguments. Large documents follow it, so that Lua never decodes them.

local args = cjson.decode(ARGV[1])
local clock = redis.call('TIME')
local now = clock[1] * 1000 + math.floor(clock[2] / 1000)

local FORMAT_VERSION = 1
local LANES = { 'retries', 'jobs', 'studies' }
local JOB_STATE = { 'owner', 'status', 'position', 'attempts', 'lane', 'lease', 'cancel', 'study', 'row',
                    'retention', 'idempotency' }

local function key(...)
  return 'pinchopt:' .. table.concat({ ... }, ':')
end

local function is_finished(status)
  return status ~= 'queued' and status ~= 'running'
end

local function count(metric, amount)
  redis.call('HINCRBY', key('metrics'), metric, amount or 1)
end

-- Some fields of a record as a table, or nil if there is no such record for the owner in the arguments.
local function load(kind, id, fields)
  local values = redis.call('HMGET', key(kind, id), 'owner', unpack(fields))
  if not values[1] or (args.owner and args.owner ~= values[1]) then return nil end
  local record = { id = id, owner = values[1] }
  for index, field in ipairs(fields) do record[field] = values[index + 1] or nil end
  return record
end

local function load_job(id)
  return load('job', id, JOB_STATE)
end

-- The job in the arguments, if the calling attempt still holds its lease.
local function load_leased_job()
  local job = load_job(args.id)
  if job and job.status == 'running' and job.lease == args.lease then return job end
end

-- A place in an owner's listing that is later than all others, even if the clock steps back.
local function next_position(owner)
  local newest = redis.call('ZRANGE', key('listing', owner), -1, -1, 'WITHSCORES')[2]
  return math.max(now * 1000, (tonumber(newest) or 0) + 1)
end

-- The reply to a submission whose idempotency key has been seen, else nil.
local function replay()
  if not args.idempotency then return nil end
  local seen = redis.call('HMGET', key('idempotency', args.idempotency), 'id', 'fingerprint')
  if not seen[1] then return nil end
  return seen[2] == args.fingerprint and { 'replayed', seen[1] } or { 'conflict' }
end

local function remember_submission(kind)
  if not args.idempotency then return end
  redis.call('HSET', key('idempotency', args.idempotency), 'id', args.id, 'fingerprint', args.fingerprint)
  redis.call('HSET', key(kind, args.id), 'idempotency', args.idempotency)
end

local function backlog(job)
  return key('backlog', job.study and 'studies' or 'jobs')
end

local function create_job(job, ...)
  redis.call('HSET', key('job', job.id), 'version', FORMAT_VERSION, 'owner', args.owner, 'status', 'queued',
             'position', job.position, 'created_at', now, 'attempts', 0, 'retention', args.retention, ...)
  redis.call('ZADD', key('listing', args.owner), job.position, job.id)
  redis.call('ZADD', key('listing', args.owner, 'queued'), job.position, job.id)
  redis.call('ZADD', backlog(job), now, job.id)
end

-- A call of the worker's task with the job's id, in version 2 of Celery's message protocol.
local function celery_message(id, queue)
  local tag = table.concat({ id, clock[1], clock[2] }, '.')
  return cjson.encode({
    body = '[["' .. id .. '"], {}, {}]',
    ['content-type'] = 'application/json',
    ['content-encoding'] = 'utf-8',
    headers = { lang = 'py', task = 'pinchopt.run_job', id = tag },
    properties = { delivery_tag = tag, delivery_info = { exchange = '', routing_key = queue } },
  })
end

-- Publishes a job to the workers, in the same atomic step as the change that made it due.
local function send(job, lane)
  if job.lane then redis.call('ZREM', key('sent', job.lane), job.id) end
  redis.call('HSET', key('job', job.id), 'lane', lane)
  redis.call('ZADD', key('sent', lane), now, job.id)
  redis.call('LPUSH', key('queue', lane), celery_message(job.id, key('queue', lane)))
end

-- Sends a study's next waiting job. A study keeps only a few messages in the broker, so studies take turns.
local function release_next(study_id)
  local study = key('study', study_id)
  local cursor = redis.call('HMGET', study, 'released', 'total')
  if not cursor[1] then return end
  for row = tonumber(cursor[1]), cursor[2] - 1 do
    local id = study_id .. '-' .. row
    if redis.call('HGET', key('job', id), 'status') == 'queued' then
      redis.call('HSET', study, 'released', row + 1)
      send({ id = id }, 'studies')
      return
    end
  end
  redis.call('HSET', study, 'released', cursor[2])
end

-- Moves a job to a new status in its record, the indexes and its study.
local function set_status(job, status)
  local previous = job.status
  job.status = status
  redis.call('HSET', key('job', job.id), 'status', status)
  redis.call('ZREM', key('listing', job.owner, previous), job.id)
  redis.call('ZADD', key('listing', job.owner, status), job.position, job.id)
  if job.study then
    redis.call('HSET', key('rows', job.study), 'status:' .. job.row, status)
    redis.call('HINCRBY', key('study', job.study), previous, -1)
    redis.call('HINCRBY', key('study', job.study), status, 1)
  end
  if previous == 'running' then
    redis.call('ZREM', key('leases'), job.id)
    redis.call('HDEL', key('job', job.id), 'lease')
    return
  end
  redis.call('ZREM', backlog(job), job.id)
  if not job.lane then return end
  redis.call('ZREM', key('sent', job.lane), job.id)
  if job.study and job.attempts == '0' and not job.holds_back_next then release_next(job.study) end
end

local function retry_lane(job)
  return job.study and 'studies' or 'retries'
end

local function requeue(job, reason)
  set_status(job, 'queued')
  redis.call('HDEL', key('job', job.id), 'fraction', 'objective')
  redis.call('ZADD', backlog(job), now, job.id)
  count('retries:' .. reason)
  send(job, retry_lane(job))
end

-- Stamps a job or study as ended, starts its expiry and wakes those who wait for it.
local function close(kind, record)
  local expires_at = now + record.retention
  redis.call('HSET', key(kind, record.id), 'finished_at', now, 'expires_at', expires_at)
  redis.call('PEXPIREAT', key(kind, record.id), expires_at)
  if record.idempotency then redis.call('PEXPIREAT', key('idempotency', record.idempotency), expires_at) end
  local news = kind == 'job' and args.announce and load(kind, record.id, args.announce) or { id = record.id }
  redis.call('PUBLISH', key('ended'), cjson.encode(news))
  return expires_at
end

local function finish_study_if_done(id)
  local study = load('study', id, { 'queued', 'running', 'succeeded', 'failed', 'cancel', 'retention', 'idempotency' })
  if study.queued ~= '0' or study.running ~= '0' then return end
  local status = 'cancelled'
  if not study.cancel and study.succeeded ~= '0' then
    status = 'succeeded'
  elseif not study.cancel and study.failed ~= '0' then
    status = 'failed'
  end
  redis.call('HSET', key('study', id), 'status', status)
  redis.call('PEXPIREAT', key('rows', id), close('study', study))
end

local function expiry_entry(job)
  return table.concat({ job.owner, job.status, job.id }, ' ')
end

-- Ends a job. `outcome` may hold JSON texts: `result`, `error`, and `figures` for the row of a study.
local function finish(job, status, outcome)
  set_status(job, status)
  if outcome.result then redis.call('HSET', key('job', job.id), 'result', outcome.result) end
  if outcome.error then redis.call('HSET', key('job', job.id), 'error', outcome.error) end
  redis.call('ZADD', key('expiring'), close('job', job), expiry_entry(job))
  count('finished:' .. status)
  if not job.study then return end
  if outcome.figures then redis.call('HSET', key('rows', job.study), 'figures:' .. job.row, outcome.figures) end
  if outcome.error then redis.call('HSET', key('rows', job.study), 'error:' .. job.row, outcome.error) end
  finish_study_if_done(job.study)
end

local function is_cancelled(job)
  return job.cancel or (job.study and redis.call('HEXISTS', key('study', job.study), 'cancel') == 1)
end

local function unlist(owner, status, id)
  redis.call('ZREM', key('listing', owner), id)
  redis.call('ZREM', key('listing', owner, status), id)
end

-- Ends a job at once, which takes the lease from any attempt, and removes every trace of it.
local function forget(job)
  if not is_finished(job.status) then finish(job, 'cancelled', {}) end
  unlist(job.owner, job.status, job.id)
  redis.call('ZREM', key('expiring'), expiry_entry(job))
  redis.call('DEL', key('job', job.id))
  if job.idempotency then redis.call('DEL', key('idempotency', job.idempotency)) end
end

-- A record as a flat list of field names and values, or nil.
local function describe(kind, id, fields)
  local record = load(kind, id, fields)
  if not record then return nil end
  local flat = {}
  for field, value in pairs(record) do
    flat[#flat + 1] = field
    flat[#flat + 1] = value
  end
  return flat
end
