-- Every change to the state of tasks and workers. The keys are listed in docs/architecture.md.
-- A call that may free a slot returns `assigned`: the tasks that now have a worker to be told.

local calls = {}

local function live_workers()
  local workers = {}
  for _, name in ipairs(redis.call("ZRANGEBYSCORE", key("leases"), now, "+inf")) do
    local report = cjson.decode(redis.call("HGET", key("workers"), name))
    local images = {}
    for _, image in ipairs(report.images) do images[image] = true end
    local free = report.slots - redis.call("SCARD", key("assigned", name))
    table.insert(workers, {name = name, images = images, free = free})
  end
  return workers
end

-- The worker with the image (any, if nil) that has the most free slots, though that may be none.
local function best_worker(workers, image)
  local best
  for _, worker in ipairs(workers) do
    if (not image or worker.images[image]) and (not best or worker.free > best.free) then
      best = worker
    end
  end
  return best
end

local function assign()
  local assigned, workers, position = {}, live_workers(), 0
  while #workers > 0 and best_worker(workers).free > 0 do
    local id = redis.call("LINDEX", key("waiting"), position)
    if not id then break end
    local worker = best_worker(workers, redis.call("HGET", key("task", id), "image"))
    if worker and worker.free > 0 then
      worker.free = worker.free - 1
      redis.call("LREM", key("waiting"), 1, id)
      redis.call("SADD", key("assigned", worker.name), id)
      redis.call("HSET", key("task", id), "worker", worker.name, "assigned_at", now)
      assigned[id] = worker.name
    else
      position = position + 1
    end
  end
  return assigned
end

local function requeue(id, worker)
  if redis.call("SREM", key("assigned", worker), id) == 1 then
    redis.call("HSET", key("task", id), "state", "queued", "worker", "")
    redis.call("LPUSH", key("waiting"), id)
    redis.call("HINCRBY", key("totals"), "requeued", 1)
  end
end

local function remove_worker(name)
  for _, id in ipairs(redis.call("SMEMBERS", key("assigned", name))) do requeue(id, name) end
  redis.call("ZREM", key("leases"), name)
  redis.call("HDEL", key("workers"), name)
end

function calls.admit(a, archive)
  if redis.call("EXISTS", key("task", a.id)) == 1 then return {answer = "ok", id = a.id} end
  local first = a.idempotency ~= "" and redis.call("GET", key("idempotency", a.idempotency))
  if first and redis.call("EXISTS", key("task", first)) == 1 then
    return {answer = "ok", id = first}
  end

  local workers = live_workers()
  local worker = best_worker(workers, a.image)
  if #workers > 0 and not worker then return {answer = "no_image"} end
  if not (worker and worker.free > 0) and redis.call("LLEN", key("waiting")) >= a.queue_size then
    redis.call("HINCRBY", key("totals"), "busy", 1)
    return {answer = "busy"}
  end
  if a.only_asking then return {answer = "room"} end

  redis.call("HSET", key("archive", a.id), 0, archive)
  redis.call("PERSIST", key("archive", a.id))
  redis.call("HSET", key("task", a.id), "format", a.format, "task", a.task, "image", a.image,
    "receiver", a.receiver, "chunks", a.chunks, "state", "queued", "attempts", 0, "worker", "",
    "accepted_at", now)
  if a.idempotency ~= "" then
    redis.call("SET", key("idempotency", a.idempotency), a.id, "PX", a.idempotency_ms)
  end
  redis.call("RPUSH", key("waiting"), a.id)
  redis.call("LPUSH", key("recent"), a.id)
  redis.call("LTRIM", key("recent"), 0, 49)
  redis.call("HINCRBY", key("totals"), "accepted", 1)
  return {answer = "ok", id = a.id, assigned = assign()}
end

function calls.claim(a)
  local task = key("task", a.id)
  local state, worker, text, chunks =
    unpack(redis.call("HMGET", task, "state", "worker", "task", "chunks"))
  if state ~= "queued" or worker ~= a.worker then return {} end
  redis.call("HSET", task, "state", "running", "started_at", now)
  return {task = text, chunks = tonumber(chunks), attempt = redis.call("HINCRBY", task, "attempts", 1)}
end

function calls.retry(a)
  requeue(a.id, a.worker)
  return {assigned = assign()}
end

local function count(task, a)
  local accepted, started = unpack(redis.call("HMGET", task, "accepted_at", "started_at"))
  local waited = (tonumber(started) or now) - accepted
  local minute = key("minute", math.floor(now / 60))
  for _, counters in ipairs({key("totals"), minute}) do
    redis.call("HINCRBY", counters, "done", 1)
    redis.call("HINCRBYFLOAT", counters, "waited", waited)
  end
  redis.call("EXPIRE", minute, 7200)
  redis.call("HINCRBYFLOAT", key("totals"), "ran", now - (tonumber(started) or now))
  redis.call("HINCRBY", key("totals"), "result:" .. a.status .. ":" .. a.reason, 1)
end

-- The first result wins, whoever brings it.
function calls.finish(a, result)
  local task = key("task", a.id)
  local state, worker, receiver = unpack(redis.call("HMGET", task, "state", "worker", "receiver"))
  if not state or state == "done" then return {stored = false} end
  redis.call("HSET", task, "state", "done", "result", result, "status", a.status,
    "reason", a.reason, "finished_at", now)
  if redis.call("SREM", key("assigned", worker), a.id) == 0 then
    redis.call("LREM", key("waiting"), 1, a.id)
  end
  redis.call("PEXPIRE", key("archive", a.id), a.archive_ms)
  if receiver == "" then
    redis.call("PEXPIRE", task, a.result_ms)
  else
    redis.call("HSET", task, "delivery", "pending", "delivery_since", now, "delivery_tries", 0)
    redis.call("ZADD", key("due", receiver), now, a.id)
    redis.call("SADD", key("receivers"), receiver)
  end
  count(task, a)
  redis.call("PUBLISH", key("done", a.id), "")
  return {stored = true, assigned = assign()}
end

local function reap(lease)
  -- If nobody has reported for a while, it was Redis that was away, not the workers.
  local last = tonumber(redis.call("GETSET", key("last_report"), now)) or now
  for _, name in ipairs(redis.call("ZRANGEBYSCORE", key("leases"), "-inf", now)) do
    if now - last > lease / 2 then
      redis.call("ZADD", key("leases"), now + lease / 2, name)
    else
      remove_worker(name)
    end
  end
end

-- Waiting tasks whose image no live worker has had for `patience` seconds.
local function stranded(patience)
  local found, workers = {}, live_workers()
  for _, id in ipairs(redis.call("LRANGE", key("waiting"), 0, 99)) do
    local task = key("task", id)
    local image, since = unpack(redis.call("HMGET", task, "image", "stranded_at"))
    if best_worker(workers, image) then
      if since then redis.call("HDEL", task, "stranded_at") end
    elseif not since then
      redis.call("HSET", task, "stranded_at", now)
    elseif now - since >= patience then
      found[id] = image
    end
  end
  return found
end

function calls.report(a, report)
  redis.call("HSET", key("workers"), a.worker, report)
  redis.call("ZADD", key("leases"), now + a.lease, a.worker)
  local overdue = {}
  for _, id in ipairs(redis.call("SMEMBERS", key("assigned", a.worker))) do
    local state, since = unpack(redis.call("HMGET", key("task", id), "state", "assigned_at"))
    if not a.running[id] and state == "running" then
      requeue(id, a.worker)
    elseif not a.running[id] and now - since > 1 then
      overdue[id] = true
    end
  end
  reap(a.lease)
  return {overdue = overdue, stranded = stranded(a.patience), assigned = assign()}
end

-- A worker that stops in good order hands its tasks back, and the attempt does not count.
function calls.leave(a)
  for _, id in ipairs(redis.call("SMEMBERS", key("assigned", a.worker))) do
    if redis.call("HGET", key("task", id), "state") == "running" then
      redis.call("HINCRBY", key("task", id), "attempts", -1)
    end
  end
  remove_worker(a.worker)
  return {assigned = assign()}
end

function calls.survey()
  local reports, tasks = {}, {}
  for _, worker in ipairs(live_workers()) do
    reports[worker.name] = redis.call("HGET", key("workers"), worker.name)
    tasks[worker.name] = redis.call("SCARD", key("assigned", worker.name))
  end
  return {reports = reports, tasks = tasks, waiting = redis.call("LLEN", key("waiting"))}
end

