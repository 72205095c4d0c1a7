-- OSRM's car profile, but no trip starts or ends on a motorway or in a tunnel.
-- The stock profile puts a school beside a motorway on that motorway, kilometres from its own street.

api_version = 4

local car = require("car")

local function has_no_entrances(way)
  local highway, tunnel = way:get_value_by_key("highway"), way:get_value_by_key("tunnel")
  return highway == "motorway" or highway == "motorway_link" or way:get_value_by_key("motorroad") == "yes"
    or (tunnel ~= nil and tunnel ~= "no" and tunnel ~= "building_passage")
end

return {
  setup = car.setup,
  process_node = car.process_node,
  process_turn = car.process_turn,
  process_way = function(profile, way, result, relations)
    car.process_way(profile, way, result, relations)
    if has_no_entrances(way) then
      result.is_startpoint = false
    end
  end,
}
