#include "driver.h"
#include "jansson.h"

enum { MANY = 300 };

static void use(json_t *value)
{
    json_t *deep = json_deep_copy(value), *shallow = json_copy(value);
    free(json_dumps(value, JSON_ENCODE_ANY | JSON_INDENT(31) | JSON_SORT_KEYS));
    free(json_dumps(value, JSON_ENCODE_ANY | JSON_ENSURE_ASCII));
    json_equal(value, deep);
    json_object_update(deep, value);
    json_object_update_existing(deep, value);
    json_object_update_missing(deep, value);
    json_object_update_recursive(deep, value);
    json_array_extend(shallow, value);
    json_object_clear(deep);
    json_array_clear(deep);
    json_decref(deep);
    json_decref(shallow);
    json_decref(value);
}

static void exercise(char *bytes, size_t size)
{
    json_error_t error;
    use(json_loadb(bytes, size, JSON_DECODE_ANY, &error));
    /* Only a long input is worth building values from. */
    if (size < MANY)
        return;
    json_t *array = json_array(), *object = json_object();
    for (int at = 0; at < MANY; at++) {
        char key[16];
        snprintf(key, sizeof key, "%d", at);
        json_array_append_new(array, json_real(bytes[at] * 1e30));
        json_object_set_new(object, key, json_stringn(bytes, at));
    }
    json_t *packed = json_pack("{s+:o, s:o, s:[i, i], s:s}", "a", "b", array, "c", object, "d", 1, 2, "e", bytes);
    int first;
    json_unpack_ex(packed, &error, 0, "{s:[i *] !}", "d", &first);
    use(packed);
}
