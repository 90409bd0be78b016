/* Each driver defines `exercise`, which gets the bytes of each input file with a zero after them. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static void exercise(char *bytes, size_t size);

int main(int count, char **names)
{
    static char bytes[1 << 17];
    for (int at = 1; at < count; at++) {
        FILE *file = fopen(names[at], "rb");
        if (!file)
            return 2;
        size_t size = fread(bytes, 1, sizeof bytes - 1, file);
        fclose(file);
        /* A copy of the exact size lets the sanitizer see a read past its end. */
        char *copy = calloc(size + 1, 1);
        if (!copy)
            return 2;
        memcpy(copy, bytes, size);
        exercise(copy, size);
        free(copy);
    }
    return 0;
}
