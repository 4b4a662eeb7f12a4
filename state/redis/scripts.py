"""The Lua scripts. Redis does not undo a script that fails, so each checks before its first write."""

import hashlib

from state.store import VERSION_BYTES

SOURCES: dict[str, str] = {}

CONFLICT, APPLIED, CANNOT_TELL = 0, 1, 2
COUNTS = "<IIIIIdIdI"  # the first argument of a commit, as both Python and Lua unpack it
_TRAIL_BYTES = 32 * VERSION_BYTES


def _script(source: str) -> str:
    digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
    SOURCES[digest] = source
    return digest


# Applies the commits of one shard, each on its own, and gives a verdict or an error's text for each.
# A stream's `trail` is its last versions, newest first. By it a commit that is sent again, because its reply
# was lost, finds out that it was applied, even if others have been since.
COMMIT = _script(f"""
local call, index, outbox, events_kept = redis.call, KEYS[1], KEYS[2], ARGV[1]
local at
local function take() at = at + 1 return ARGV[at] end

-- Its keys, from `key` on, are the stream, its two logs, and its records. Its arguments end at `last`.
local function commit(key, last, records, replace, parts, dropped, ...)
  local stream, id, expected, version, written, summary = KEYS[key], unpack(ARGV, at + 1, at + 5)
  at = at + 5
  local trail = call('HGET', stream, 'trail') or ''
  if trail:sub(1, {VERSION_BYTES}) ~= expected then
    if trail:find(version, 1, true) then return {APPLIED} end
    local seen_since = #trail < {_TRAIL_BYTES} or (expected ~= '' and trail:find(expected, 1, true))
    return seen_since and {CONFLICT} or {CANNOT_TELL}
  end

  if replace == 1 then
    -- Before DEL, since only a script's first write is refused when memory is full.
    call('ZADD', index, 0, id)
    call('DEL', stream, KEYS[key + 1], KEYS[key + 2])
  else
    call('LLEN', KEYS[key + 1])  -- these fail if a key has the wrong type
    call('LLEN', KEYS[key + 2])
    if expected == '' then call('ZADD', index, 0, id) end
  end
  call('HSET', stream, 'trail', (version .. trail):sub(1, {_TRAIL_BYTES}), 'written', written,
    'summary', summary, unpack(ARGV, at + 1, at + 2 * parts))
  at = at + 2 * parts
  for _ = 1, dropped do call('HDEL', stream, take()) end

  for log = key + 1, key + 2 do
    local first, blocks = select(2 * (log - key) - 1, ...)
    for _ = 1, blocks do call('RPUSH', KEYS[log], take()) end
    while first > 1 do
      local oldest = call('LINDEX', KEYS[log], 0)
      if not oldest or (tonumber(oldest:match('^(%d+):')) or 0) >= first then break end
      call('LPOP', KEYS[log])
    end
  end

  for record = key + 3, key + 2 + records do call('SET', KEYS[record], take(), 'PX', take()) end
  while at < last do call('XADD', outbox, 'MAXLEN', '~', events_kept, '*', id, take()) end
  return {APPLIED}
end

local verdicts, key, last = {{}}, 3, 1
while last < #ARGV do
  local counts = {{struct.unpack('{COUNTS}', ARGV[last + 1])}}
  at, last = last + 1, last + counts[1]
  local _, verdict = pcall(commit, key, last, unpack(counts, 2))
  verdicts[#verdicts + 1] = type(verdict) == 'table' and verdict.err or verdict
  key = key + 3 + counts[2]
end
return verdicts
""")

VERSIONS = _script(f"""
local found = {{}}
for at, stream in ipairs(KEYS) do
  local trail = redis.pcall('HGET', stream, 'trail')
  found[at] = type(trail) == 'string' and trail:sub(1, {VERSION_BYTES})
end
return found
""")

# The fields that are named, or else all, and each log. A block has a row or more, which bounds those needed.
LOAD = _script("""
local after = tonumber(ARGV[1])
local found = {#ARGV > 1 and redis.call('HMGET', KEYS[1], unpack(ARGV, 2)) or redis.call('HGETALL', KEYS[1])}
for log = 2, #KEYS do
  local newest = after > 0 and tonumber((redis.call('LINDEX', KEYS[log], -1) or ''):match('^(%d+):'))
  found[log] = redis.call('LRANGE', KEYS[log], newest and math.min(after - newest, -1) or 0, -1)
end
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
