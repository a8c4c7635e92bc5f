-- Sends the raw HTTP requests of a file, each preceded by a line with its length, in order.
-- Arguments: the file; "repeat" if its requests may be sent more than once; the right status.
local threads, requests, position, may_repeat, expected = {}, {}, 0, false, 200
refused, first_refusal, ran_out = 0, "", false

function setup(thread)
  table.insert(threads, thread)
end

function init(args)
  local file = assert(io.open(args[1], "rb"))
  while true do
    local length = file:read("*l")
    if not length then break end
    table.insert(requests, file:read(tonumber(length)))
  end
  may_repeat, expected = args[2] == "repeat", tonumber(args[3])
end

function request()
  if position == #requests and not may_repeat then
    ran_out = true
    wrk.thread:stop()
  end
  position = position % #requests + 1
  return requests[position]
end

function response(status, headers, body)
  if status ~= expected then
    refused = refused + 1
    if refused == 1 then first_refusal = status .. " " .. (body or ""):sub(1, 300) end
  end
end

function done(summary, latency)
  local thread, errors = threads[1], summary.errors
  io.write(string.format(
    '\nRESULT {"requests": %d, "seconds": %f, "p50_ms": %f, "p99_ms": %f, "failed": %d, "ran_out": %s}\n%s\n',
    summary.requests, summary.duration / 1e6,
    latency:percentile(50) / 1e3, latency:percentile(99) / 1e3,
    thread:get("refused") + errors.connect + errors.read + errors.write + errors.timeout,
    tostring(thread:get("ran_out")), thread:get("first_refusal")))
end
