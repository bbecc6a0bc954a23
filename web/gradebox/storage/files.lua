-- The cached files of one kind that all web hosts share. Each one's content is a blob.
--   files:KIND        a hash from the id to the file as JSON
--   files:KIND:used   the ids, by when each was last used
--   files:bytes       a hash from the kind to the room that its files take

local calls = {}
local BLOCK = 4096

local function blob_of(a, id) return "file-" .. a.kind .. "-" .. id end
local function taken(a) return tonumber(redis.call("HGET", key("files", "bytes"), a.kind)) or 0 end

local function remove(a, id)
  local file = redis.call("HGET", key("files", a.kind), id)
  redis.call("ZREM", key("files", a.kind, "used"), id)
  if not file then return false end
  redis.call("HDEL", key("files", a.kind), id)
  redis.call("HINCRBY", key("files", "bytes"), a.kind, -(cjson.decode(file).size + BLOCK))
  ledger.drop(blob_of(a, id))
  return true
end

local function expire(a)
  even_if_full()
  local used = key("files", a.kind, "used")
  for _, id in ipairs(redis.call("ZRANGEBYSCORE", used, "-inf", now - a.ttl, "LIMIT", 0, 500)) do
    remove(a, id)
  end
end

local function use(a, id)
  redis.call("ZADD", key("files", a.kind, "used"), now, id)
  local keep_until = a.evict and ledger.spare or ledger.expire
  keep_until(blob_of(a, id), now + a.ttl)
end

function calls.add(a, content)
  unless_full()
  expire(a)
  if redis.call("HEXISTS", key("files", a.kind), a.id) == 1 then return true end
  local size = cjson.decode(a.file).size + BLOCK
  while taken(a) + size > a.bound do
    local oldest = redis.call("ZRANGE", key("files", a.kind, "used"), 0, 0)[1]
    if not (a.evict and oldest and size <= a.bound) then return false end
    remove(a, oldest)
  end
  if not ledger.adopt(a.blob, content) then return false end
  redis.call("HSET", key("files", a.kind), a.id, a.file)
  redis.call("HINCRBY", key("files", "bytes"), a.kind, size)
  use(a, a.id)
  return true
end

function calls.find(a)
  local used = redis.call("ZSCORE", key("files", a.kind, "used"), a.id)
  if not (used and ledger.has(blob_of(a, a.id))) then return false end
  -- Each write waits for Redis's disk, so a file in steady use is not marked every time.
  if a.uses and now - used > math.min(60, a.ttl / 100) then
    even_if_full()
    use(a, a.id)
  end
  return redis.call("HGET", key("files", a.kind), a.id)
end

function calls.remove(a)
  even_if_full()
  return remove(a, a.id)
end

function calls.expire(a)
  expire(a)
  return true
end

