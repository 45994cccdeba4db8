/* Frames with a CRC-32, delimited as in SLIP. docs/protocol.md defines every byte. */
#ifndef ROMLET_FRAMES_INCLUDED
#define ROMLET_FRAMES_INCLUDED

#include "image.h"

#define FRAME_HEADER_BYTES 4
#define FRAME_CHECKSUM_BYTES 4
#define LARGEST_PAYLOAD 1024

/* All zero is an empty one. */
typedef struct {
  unsigned char body[FRAME_HEADER_BYTES + LARGEST_PAYLOAD + FRAME_CHECKSUM_BYTES];
  unsigned length, payload_bytes, is_escaped, is_spoilt;
} romlet_frame_reader;

typedef struct {
  unsigned char body[FRAME_HEADER_BYTES + LARGEST_PAYLOAD + FRAME_CHECKSUM_BYTES];
  /* A length of 0 means idle. The position counts the opening delimiter. */
  unsigned length, position, is_escaped;
} romlet_frame_writer;

/* Returns 1 if the byte ends an intact frame, which stays in `body` until the next call. */
int romlet_frame_read(romlet_frame_reader *reader, unsigned char byte);

/* Adds the checksum to the header and payload in `body`, and begins to send them. */
void romlet_frame_begin(romlet_frame_writer *writer, unsigned payload_bytes);

/* Passes bytes to `send` until it returns 0 or the frame has gone. Returns whether the writer is idle. */
int romlet_frame_drain(romlet_frame_writer *writer, int (*send)(unsigned char));

#endif
