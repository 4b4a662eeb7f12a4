-- For wrk. Arguments: the method, the path with %d for the stream, streams, and readings in a request.
-- Each stream has two modes that take turns, 50 readings each.
local method, path, streams, batch
local sent, bodies = 0, {}

local function reading(number)
  local centre = math.floor(number / 50) % 2 * 10 - 5
  local function noisy()
    return centre + math.sqrt(-2 * math.log(1 - math.random())) * math.cos(6.2832 * math.random())
  end
  return string.format('{"x":%.4f,"y":%.4f}', noisy(), noisy())
end

function init(args)
  method, path, streams, batch = args[1], args[2], tonumber(args[3]), tonumber(args[4])
  math.randomseed(os.time())
  sent = math.random(streams)  -- or each run would begin with the streams that the last one left in the cache
  for turn = 1, batch > 1 and 61 or 0 do  -- made ahead, or the generator would be what is measured
    local rows = {}
    for number = 1, batch do rows[number] = reading(number - 1) end
    bodies[turn] = "[" .. table.concat(rows, ",") .. "]"
  end
end

function request()
  sent = sent + 1
  local body
  if method == "POST" then body = bodies[sent % 61 + 1] or reading(math.floor(sent / streams)) end
  return wrk.format(method, string.format(path, sent % streams), {["Content-Type"] = "application/json"}, body)
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format("\n%d %d %d %d", summary.requests, summary.duration, latency:percentile(99), failed))
end
