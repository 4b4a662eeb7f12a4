-- For wrk. Arguments: the method, the path with %d for the stream, streams, readings in a request, and a form.
-- In the forms "json" and "lines", each of a request's readings is for another stream.
-- Each stream has two modes that take turns, 50 readings each.
local method, path, streams, batch, form
local sent, bodies = 0, {}

local function reading(number, stream)
  local centre = math.floor(number / 50) % 2 * 10 - 5
  local function noisy()
    return centre + math.sqrt(-2 * math.log(1 - math.random())) * math.cos(6.2832 * math.random())
  end
  if form == "lines" then return string.format("g%d x=%.4f,y=%.4f", stream, noisy(), noisy()) end
  local named = form == "json" and string.format('"stream":"g%d",', stream) or ""
  return string.format('{%s"x":%.4f,"y":%.4f}', named, noisy(), noisy())
end

function init(args)
  method, path, streams, batch, form = args[1], args[2], tonumber(args[3]), tonumber(args[4]), args[5]
  math.randomseed(os.time())
  sent = math.random(streams)  -- or each run would begin with the streams that the last one left in the cache
  for turn = 1, batch == 1 and 0 or form == "one" and 61 or 100 do  -- ahead, or this would be what is measured
    local rows = {}
    for number = 1, batch do
      rows[number] = reading(form == "one" and number - 1 or turn - 1, (turn * batch + number) % streams)
    end
    bodies[turn] = form == "lines" and table.concat(rows, "\n") or "[" .. table.concat(rows, ",") .. "]"
  end
end

function request()
  sent = sent + 1
  local body
  if method == "POST" then body = batch > 1 and bodies[sent % #bodies + 1] or reading(math.floor(sent / streams)) end
  return wrk.format(method, string.format(path, sent % streams), {["Content-Type"] = "application/json"}, body)
end

function done(summary, latency)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format("\n%d %d %d %d", summary.requests, summary.duration, latency:percentile(99), failed))
end
