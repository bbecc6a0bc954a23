-- What every script starts with.

local function key(...) return PREFIX .. table.concat({...}, ":") end
local clock = redis.call("TIME")
local now = clock[1] + clock[2] / 1e6

-- At its maxmemory, Redis refuses a script only if the first write is one that can take memory.
-- Neither of these writes changes anything. Work that was accepted goes on, and new work waits.
local function even_if_full() redis.call("DEL", key("nothing")) end
local function unless_full() redis.call("SET", key("nothing"), "", "XX") end

