"""The Lua scripts. Redis does not undo a script that fails, so each checks before its first write."""

import hashlib

from state.store import VERSION_BYTES

SOURCES: dict[str, str] = {}

CONFLICT, APPLIED, CANNOT_TELL = 0, 1, 2
_TRAIL_BYTES = 32 * VERSION_BYTES


def _script(source: str) -> str:
    digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
    SOURCES[digest] = source
    return digest


# A stream's `trail` is its last versions, newest first. By it a commit that is sent again, because its reply
# was lost, finds out that it was applied, even if others have been since.
COMMIT = _script(f"""
local stream, index, outbox = KEYS[1], KEYS[4], KEYS[5]  -- 2 and 3 are the logs, and the rest records
local id, expected, version, written, summary, replace = unpack(ARGV, 1, 6)
local at = 6
local function take() at = at + 1 return ARGV[at] end

local trail = redis.call('HGET', stream, 'trail') or ''
if trail:sub(1, {VERSION_BYTES}) ~= expected then
  if trail:find(version, 1, true) then return {APPLIED} end
  local seen_since = #trail < {_TRAIL_BYTES} or (expected ~= '' and trail:find(expected, 1, true))
  return seen_since and {CONFLICT} or {CANNOT_TELL}
end

if replace == '1' then
  -- Before DEL, since only a script's first write is refused when memory is full.
  redis.call('ZADD', index, 0, id)
  redis.call('DEL', stream, KEYS[2], KEYS[3])
else
  redis.call('LLEN', KEYS[2])  -- these fail if a key has the wrong type
  redis.call('LLEN', KEYS[3])
  if expected == '' then redis.call('ZADD', index, 0, id) end
end
local fields = 2 * take()
redis.call('HSET', stream, 'trail', (version .. trail):sub(1, {_TRAIL_BYTES}), 'written', written,
  'summary', summary, unpack(ARGV, at + 1, at + fields))
at = at + fields

for log = 2, 3 do
  local first = tonumber(take())
  for _ = 1, tonumber(take()) do redis.call('RPUSH', KEYS[log], take()) end
  while first > 1 do
    local oldest = redis.call('LINDEX', KEYS[log], 0)
    if not oldest or (tonumber(oldest:match('^(%d+):')) or 0) >= first then break end
    redis.call('LPOP', KEYS[log])
  end
end

local life = take()
for record = 6, #KEYS do redis.call('SET', KEYS[record], take(), 'PX', life) end
local kept = take()
while at < #ARGV do redis.call('XADD', outbox, 'MAXLEN', '~', kept, '*', id, take()) end
return {APPLIED}
""")

LOAD = _script("""
local found = {redis.call('HGETALL', KEYS[1])}
for log = 2, #KEYS do found[log] = redis.call('LRANGE', KEYS[log], 0, -1) end
return found
""")

DELETE = _script(f"""
local id, expected = ARGV[1], ARGV[2]
if expected ~= '' and (redis.call('HGET', KEYS[1], 'trail') or ''):sub(1, {VERSION_BYTES}) ~= expected then
  return 0
end
return redis.call('DEL', KEYS[1], KEYS[2], KEYS[3]) + redis.call('ZREM', KEYS[4], id)
""")

# Copies entries from a shard's outbox to the event log, unless another worker has moved its mark first.
RELAY = _script("""
local log, marks = KEYS[1], KEYS[2]
local shard, mark, new_mark, skipped, kept = unpack(ARGV, 1, 5)
if (redis.call('HGET', marks, shard) or '') ~= mark then return 0 end
local newest = redis.call('XREVRANGE', log, '+', '-', 'COUNT', 1)[1]
local position = (newest and tonumber(newest[1]:match('^%d+')) or 0) + tonumber(skipped)
redis.call('HSET', marks, shard, new_mark)
for at = 6, #ARGV, 2 do
  position = position + 1
  redis.call('XADD', log, 'MAXLEN', '~', kept, string.format('%d-0', position), ARGV[at], ARGV[at + 1])
end
return 1
""")
