#include "driver.h"
#include "zlib.h"

static unsigned char packed[1 << 18], unpacked[1 << 18];

static unsigned no_input(void *state, unsigned char **bytes) { return 0; }
static int drop_output(void *state, unsigned char *bytes, unsigned size) { return 0; }

static void round_trip(char *bytes, size_t size, int level, int strategy, int window)
{
    z_stream out = {.next_in = (Bytef *)bytes, .avail_in = size, .next_out = packed, .avail_out = sizeof packed};
    gz_header header = {.name = (Bytef *)"name", .comment = (Bytef *)"comment", .extra = (Bytef *)"xy", .extra_len = 2, .hcrc = 1};
    deflateInit2(&out, level, Z_DEFLATED, window, 8, strategy);
    deflateSetHeader(&out, &header);
    if (window < 0)
        deflateSetDictionary(&out, (Bytef *)bytes, size / 8);
    deflatePrime(&out, 0, 0);
    deflateBound(&out, size);
    deflate(&out, Z_FULL_FLUSH);
    deflate(&out, Z_FINISH);
    deflateEnd(&out);

    z_stream in = {.next_in = packed, .avail_in = out.total_out};
    inflateInit2(&in, window);
    if (window < 0)
        inflateSetDictionary(&in, (Bytef *)bytes, size / 8);
    /* Small pieces of output take the slow paths. */
    for (int piece = 0, status = Z_OK; status == Z_OK && piece < 4000; piece++) {
        in.next_out = unpacked;
        in.avail_out = piece % 2 ? 100 : 3000;
        status = inflate(&in, Z_NO_FLUSH);
    }
    inflateReset(&in);
    in.next_in = packed;
    in.avail_in = out.total_out;
    inflateSync(&in);
    inflateEnd(&in);

    if (window > 0 && window <= 15) {
        z_stream back = {.next_in = packed + 2, .avail_in = out.total_out - 2};
        inflateBackInit(&back, 15, unpacked);
        inflateBack(&back, no_input, NULL, drop_output, NULL);
        inflateBackEnd(&back);
    }
}

static void through_file(char *bytes, size_t size)
{
    gzFile file = gzopen("scratch.gz", "wb6");
    gzwrite(file, bytes, size);
    gzputs(file, "a line\n");
    gzseek(file, 20000, SEEK_CUR);
    gzprintf(file, "%d\n", 42);
    gzclose(file);
    file = gzopen("scratch.gz", "rb");
    gzgets(file, (char *)unpacked, 500);
    gzungetc(gzgetc(file), file);
    gzseek(file, 5000, SEEK_CUR);
    gzread(file, unpacked, sizeof unpacked);
    gzclose(file);
}

static void exercise(char *bytes, size_t size)
{
    const int settings[][3] = {{0, 0, 15}, {1, 0, 31}, {6, 0, 15}, {9, 0, -10}, {6, Z_RLE, 15}, {6, Z_HUFFMAN_ONLY, 15}, {6, Z_FIXED, 15}};
    for (size_t at = 0; at < sizeof settings / sizeof *settings; at++)
        round_trip(bytes, size, settings[at][0], settings[at][1], settings[at][2]);
    crc32_combine(crc32(0, (Bytef *)bytes + 1, size - 1), adler32(1, (Bytef *)bytes, 11), size);
    through_file(bytes, size);
}
