"""The Lua scripts. Redis does not undo a script that fails, so each checks before its first write."""

import hashlib

from state.store import VERSION_BYTES

SOURCES: dict[str, str] = {}

CONFLICT, APPLIED, CANNOT_TELL = 0, 1, 2
# The first argument of a commit, as both Python and Lua unpack it: its counts, and two more for each log.
COUNTS, LOG_COUNTS = "<IIIIIII", "<dI"
_TRAIL_BYTES = 32 * VERSION_BYTES
_PARTS = 1000  # in one command, since Lua unpacks only so many values


def _script(source: str) -> str:
    digest = hashlib.sha1(source.encode(), usedforsecurity=False).hexdigest()
    SOURCES[digest] = source
    return digest


# WAIT counts only what its own connection has written. So a script that finds its work done, perhaps over a
# connection that was lost, writes all the same: a replica that has this write has all the earlier ones.
_WRITE_ANYWAY = "redis.call('ZADD', KEYS[1], 0, '') redis.call('ZREM', KEYS[1], '')"  # no stream has that id

# Applies the commits of one shard, each on its own, and gives a verdict or an error's text for each.
# A stream's `trail` is its last versions, newest first. By it a commit that is sent again, because its reply
# was lost, finds out that it was applied, even if others have been since.
COMMIT = _script(f"""
local call, index, outbox, events_kept = redis.call, KEYS[1], KEYS[2], ARGV[1]
local at
local function take() at = at + 1 return ARGV[at] end

-- A right that is lacking must show before the first write. Before Redis 7, only `REHEARSE` finds it.
local granted = {{}}
local function need(command, ...)
  if granted[command] or not redis.acl_check_cmd then return end
  if not redis.acl_check_cmd(command, ...) then
    error({{err = 'NOPERM this user has no permission to run ' .. command}})
  end
  granted[command] = true
end

-- Its keys, from `key` on, are the stream, some of its logs, and its records.
local function commit(key, counts, records, replace, parts, dropped, logs, events, offset)
  local stream, id, expected, version, written, summary = KEYS[key], unpack(ARGV, at + 1, at + 5)
  at = at + 5
  local trail = call('HGET', stream, 'trail') or ''
  if trail:sub(1, {VERSION_BYTES}) ~= expected then
    if trail:find(version, 1, true) then
      {_WRITE_ANYWAY}
      return {APPLIED}
    end
    local seen_since = #trail < {_TRAIL_BYTES} or (expected ~= '' and trail:find(expected, 1, true))
    return seen_since and {CONFLICT} or {CANNOT_TELL}
  end

  need('HSET', stream, 'trail', '')
  if dropped > 0 then need('HDEL', stream, 'trail') end
  if records > 0 then need('SET', stream, '') end
  if logs > 0 and not granted.LPOP then
    need('RPUSH', KEYS[key + 1], '')
    need('LINDEX', KEYS[key + 1], 0)
    need('LPOP', KEYS[key + 1])
  end
  if events > 0 then
    need('XADD', outbox, '*', id, '')
    call('XLEN', outbox)  -- like LLEN below, it fails if the key has the wrong type
  end

  if replace == 1 then
    need('DEL', stream)
    -- Before DEL, since only a script's first write is refused when memory is full.
    call('ZADD', index, 0, id)
    call('DEL', unpack(KEYS, key, key + logs))
  else
    for log = key + 1, key + logs do call('LLEN', KEYS[log]) end
    if expected == '' then call('ZADD', index, 0, id) end
  end
  call('HSET', stream, 'trail', (version .. trail):sub(1, {_TRAIL_BYTES}), 'written', written,
    'summary', summary, unpack(ARGV, at + 1, at + 2 * math.min(parts, {_PARTS})))
  for done = {_PARTS}, parts - 1, {_PARTS} do
    call('HSET', stream, unpack(ARGV, at + 2 * done + 1, at + 2 * math.min(parts, done + {_PARTS})))
  end
  at = at + 2 * parts
  for _ = 1, dropped do call('HDEL', stream, take()) end

  for log = key + 1, key + logs do
    local first, blocks
    first, blocks, offset = struct.unpack('{LOG_COUNTS}', counts, offset)
    for _ = 1, blocks do call('RPUSH', KEYS[log], take()) end
    while first > 1 do
      local oldest = call('LINDEX', KEYS[log], 0)
      if not oldest or (tonumber(oldest:match('^(%d+):')) or 0) >= first then break end
      call('LPOP', KEYS[log])
    end
  end

  for record = key + logs + 1, key + logs + records do call('SET', KEYS[record], take(), 'PX', take()) end
  for _ = 1, events do call('XADD', outbox, 'MAXLEN', '~', events_kept, '*', id, take()) end
  return {APPLIED}
end

local verdicts, key, last = {{}}, 3, 1
while last < #ARGV do
  local counts = {{struct.unpack('{COUNTS}', ARGV[last + 1])}}
  at, last = last + 1, last + counts[1]
  local _, verdict = pcall(commit, key, ARGV[at], unpack(counts, 2))
  -- Only the first write can be refused so, and then the whole call is for the new primary.
  if type(verdict) ~= 'number' and (verdict.err or verdict):find('READONLY', 1, true) then
    return {{err = 'READONLY this server is a read only replica'}}
  end
  verdicts[#verdicts + 1] = type(verdict) == 'table' and verdict.err or verdict
  key = key + 1 + counts[6] + counts[2]
end
return verdicts
""")

# Its keys are the index and a stream.
CONFIRM = _script(f"""
{_WRITE_ANYWAY}
return redis.call('HGET', KEYS[2], 'trail')
""")

VERSIONS = _script(f"""
local found = {{}}
for at, stream in ipairs(KEYS) do
  local trail = redis.pcall('HGET', stream, 'trail')
  found[at] = type(trail) == 'string' and trail:sub(1, {VERSION_BYTES})
end
return found
""")

SUMMARIES = _script("""
local found = {}
for at, stream in ipairs(KEYS) do
  local fields = redis.pcall('HMGET', stream, 'trail', 'summary')
  found[at] = fields[1] and fields[2] or (fields.err or fields[1] or fields[2] or false) and ''
end
return found
""")

# The fields that are named, or else all, and each log.
LOAD = _script("""
local found = {#ARGV > 0 and redis.call('HMGET', KEYS[1], unpack(ARGV)) or redis.call('HGETALL', KEYS[1])}
for log = 2, #KEYS do found[log] = redis.call('LRANGE', KEYS[log], 0, -1) end
return found
""")

# Its keys are the index, the outbox, the stream and its logs. The event is not worth failing for.
DELETE = _script(f"""
local id, expected, event, events_kept = unpack(ARGV)
if expected ~= '' and (redis.call('HGET', KEYS[3], 'trail') or ''):sub(1, {VERSION_BYTES}) ~= expected then
  return 0
end
local removed = redis.call('DEL', unpack(KEYS, 3)) + redis.call('ZREM', KEYS[1], id)
if removed == 0 then
  {_WRITE_ANYWAY}
elseif event ~= '' then
  redis.pcall('XADD', KEYS[2], 'MAXLEN', '~', events_kept, '*', id, event)
end
return removed
""")

HOLD = _script("""
local holder, ledger = unpack(KEYS)
if (redis.call('GET', holder) or ARGV[1]) ~= ARGV[1] then return 0 end
redis.call('SET', holder, ARGV[1], 'PX', ARGV[2])
for at = 3, #ARGV, 2 do
  local name, data = ARGV[at], ARGV[at + 1]
  if data == '' then redis.call('HDEL', ledger, name) else redis.call('HSET', ledger, name, data) end
end
return 1
""")

# Tries on a spare key each command that the store uses, and gives those that the user's rights do not allow.
REHEARSE = _script("""
local key, refused = KEYS[1], {}
for _, command in ipairs({
  {'SET', 1, 'PX', 1000}, {'GET'}, {'EXISTS'},
  -- The key now has the wrong type for these, so they change nothing. Rights are checked before types.
  {'HSET', 1, 1}, {'HGET', 1}, {'HMGET', 1}, {'HGETALL'}, {'HDEL', 1},
  {'RPUSH', 1}, {'LPOP'}, {'LLEN'}, {'LINDEX', 0}, {'LRANGE', 0, 0},
  {'ZADD', 0, 1}, {'ZREM', 1}, {'ZCARD'}, {'ZRANGEBYLEX', '-', '+'},
  {'XADD', '*', 1, 1}, {'XLEN'}, {'XRANGE', '-', '+'}, {'XREVRANGE', '+', '-'},
  {'DEL'},
}) do
  local reply = redis.pcall(command[1], key, unpack(command, 2))
  if type(reply) == 'table' and reply.err and not reply.err:find('WRONGTYPE') then
    local is_right = reply.err:find('NOPERM') or reply.err:find("can't run") or reply.err:find('ACL')
    if not is_right then return reply end
    refused[#refused + 1] = command[1]
  end
end
return refused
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
