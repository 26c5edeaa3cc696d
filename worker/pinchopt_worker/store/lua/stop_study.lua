#!lua flags=allow-oom
-- Cancels, or with `delete` forgets, one batch of a study's jobs. Returns how many rows are left.
-- Batches keep Redis responsive. The flag set with the first already stops every job, even if no other batch follows.

local study = load('study', args.id, { 'status', 'total', 'idempotency' })
if not study then return nil end
if not is_finished(study.status) then redis.call('HSET', key('study', study.id), 'cancel', 1) end

local stop = math.min(args.first + args.limit, tonumber(study.total))
for row = args.first, stop - 1 do
  local job = load_job(study.id .. '-' .. row)
  if job then job.holds_back_next = true end  -- Or every job of the study would be published, only to be dropped.
  if job and args.delete then
    forget(job)
  elseif job and job.status == 'queued' then
    finish(job, 'cancelled', {})
  end
end

local left = study.total - stop
if left > 0 then release_next(study.id) end  -- If no further batch comes, workers end the rest one by one.
if left == 0 and args.delete then
  redis.call('UNLINK', key('study', study.id), key('rows', study.id))
  if study.idempotency then redis.call('DEL', key('idempotency', study.idempotency)) end
end
return left
