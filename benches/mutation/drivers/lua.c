#include "driver.h"
#include "lauxlib.h"
#include "lua.h"
#include "lualib.h"

/* It counts the words of a text, and puts them through the standard libraries and the compiler. */
static const char SCRIPT[] =
    "local text = ...\n"
    "local counts, words = {}, {}\n"
    "for word in text:gmatch('[%a_][%w_]*') do\n"
    "  if not counts[word] then words[#words + 1] = word end\n"
    "  counts[word] = (counts[word] or 0) + 1\n"
    "end\n"
    "table.sort(words, function(a, b) return counts[a] > counts[b] or counts[a] == counts[b] and a < b end)\n"
    "local fields = {}\n"
    "for at, word in ipairs(words) do\n"
    "  fields[at] = ('[%q] = {%5d, %.3f, 0x%x},'):format(word:upper():reverse(), at, at / 7, counts[word])\n"
    "end\n"
    "local chunk = assert(load('return {' .. table.concat(fields, '\\n') .. '}'))\n"
    "local weak = setmetatable(assert(load(string.dump(chunk)))(), {__mode = 'v'})\n"
    "table.insert(words, 1, table.remove(words, #words // 2))\n"
    "table.move(words, 1, #words // 2, 3)\n"
    "local first = table.pack(table.unpack(words, 1, 40))\n"
    "local packed = string.pack('<i4>I3s2z', #text, #words, first[1], first[2]:rep(3, '-'))\n"
    "string.unpack('<i4>I3s2z', packed)\n"
    "text:lower():gsub('%b()', '<%0>'):gsub('%s+', ' '):find('return', 1, true)\n"
    "local wide = utf8.char(text:byte(1, 50)) .. utf8.char(955, 8594, 128512)\n"
    "assert(utf8.len(wide) == 53 and utf8.offset(wide, -2) and utf8.codepoint(wide, 1, -1))\n"
    "local walk = coroutine.wrap(function(...) for key in pairs(counts) do coroutine.yield(key, ...) end end)\n"
    "while walk(math.max(1, 2, 3), math.min(4, 5), tonumber('zz', 36), select('#', 1, 2)) do end\n"
    "local function deep(n) if n == 0 then error(debug.traceback('deep')) end return 1 + deep(n - 1) end\n"
    "assert(not pcall(deep, 60) and not pcall(function() return weak.no.field end))\n"
    "do local closed <close> = setmetatable({}, {__close = function() end, __gc = function() end}) end\n"
    "collectgarbage('generational') collectgarbage() collectgarbage('incremental') collectgarbage()\n";

static void exercise(char *bytes, size_t size)
{
    lua_State *state = luaL_newstate();
    luaL_openlibs(state);
    if (luaL_loadstring(state, SCRIPT) != LUA_OK) {
        abort();
    }
    lua_pushlstring(state, bytes, size);
    lua_call(state, 1, 0);
    lua_close(state);
}
