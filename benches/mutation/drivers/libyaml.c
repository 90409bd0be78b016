#include "driver.h"
#include "yaml.h"

static unsigned char written[1 << 20];

static void start(yaml_emitter_t *emitter, int is_canonical)
{
    static size_t size;
    yaml_emitter_initialize(emitter);
    yaml_emitter_set_output_string(emitter, written, sizeof written, &size);
    yaml_emitter_set_canonical(emitter, is_canonical);
    yaml_emitter_set_encoding(emitter, is_canonical ? YAML_UTF16LE_ENCODING : YAML_UTF8_ENCODING);
    yaml_emitter_open(emitter);
}

/* Loads the documents of a text and writes them again. */
static void reformat(const unsigned char *bytes, size_t size, int is_canonical)
{
    yaml_parser_t parser;
    yaml_emitter_t emitter;
    yaml_document_t document;
    yaml_parser_initialize(&parser);
    yaml_parser_set_input_string(&parser, bytes, size);
    start(&emitter, is_canonical);
    for (int count = 0; count < 100 && yaml_parser_load(&parser, &document); count++) {
        if (!yaml_document_get_root_node(&document) || !yaml_emitter_dump(&emitter, &document))
            break;
    }
    yaml_emitter_delete(&emitter);
    yaml_parser_delete(&parser);
}

/* Writes a text as one scalar of some style, and reads that back. */
static void as_scalar(char *bytes, size_t size, yaml_scalar_style_t style)
{
    yaml_emitter_t emitter;
    yaml_document_t document;
    yaml_tag_directive_t tag = {(yaml_char_t *)"!e!", (yaml_char_t *)"tag:example.com,2000:"};
    memset(written, 0, sizeof written);
    start(&emitter, 0);
    yaml_document_initialize(&document, &(yaml_version_directive_t){1, 1}, &tag, &tag + 1, 0, 0);
    yaml_document_add_scalar(&document, (yaml_char_t *)"tag:example.com,2000:a b", (yaml_char_t *)bytes, size, style);
    yaml_emitter_dump(&emitter, &document);
    yaml_emitter_delete(&emitter);
    char *text = strdup((char *)written);
    reformat((unsigned char *)text, strlen(text), 0);
    free(text);
}

static void exercise(char *bytes, size_t size)
{
    reformat((unsigned char *)bytes, size, 0);
    reformat((unsigned char *)bytes, size, 1);
    for (yaml_scalar_style_t style = YAML_PLAIN_SCALAR_STYLE; style <= YAML_FOLDED_SCALAR_STYLE; style++)
        as_scalar(bytes, size, style);
}
