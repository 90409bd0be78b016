#include "cJSON.h"
#include "driver.h"

enum { MANY = 300 };

static void use(cJSON *value)
{
    cJSON *copy = cJSON_Duplicate(value, 1);
    free(cJSON_Print(value));
    free(cJSON_PrintUnformatted(value));
    cJSON_Compare(value, copy, 0);
    cJSON_Compare(value, copy, 1);
    cJSON_GetObjectItem(value, "Name");
    cJSON_DeleteItemFromArray(copy, cJSON_GetArraySize(copy) - 1);
    cJSON_Delete(copy);
    cJSON_Delete(value);
}

static void exercise(char *bytes, size_t size)
{
    int integers[MANY];
    float floats[MANY];
    double doubles[MANY];
    const char *texts[MANY];
    for (size_t at = 0; at < MANY; at++) {
        doubles[at] = floats[at] = integers[at] = bytes[at % (size + 1)];
        texts[at] = "a\ttext";
    }
    use(cJSON_Parse(bytes));
    use(cJSON_CreateString(bytes));
    use(cJSON_CreateIntArray(integers, MANY));
    use(cJSON_CreateFloatArray(floats, MANY));
    use(cJSON_CreateDoubleArray(doubles, MANY));
    use(cJSON_CreateStringArray(texts, MANY));
    cJSON_Minify(bytes);
}
