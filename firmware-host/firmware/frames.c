#include "frames.h"

enum { END = 0xC0, ESCAPE = 0xDB, ESCAPED_END = 0xDC, ESCAPED_ESCAPE = 0xDD };

static int finish(romlet_frame_reader *self) {
  const unsigned covered = self->length - FRAME_CHECKSUM_BYTES;
  const int is_whole =
      !self->is_spoilt && !self->is_escaped && self->length >= FRAME_HEADER_BYTES + FRAME_CHECKSUM_BYTES;
  self->length = self->is_escaped = self->is_spoilt = 0;
  if (!is_whole || read_word(self->body + covered) != checksum_of(self->body, covered)) return 0;
  self->payload_bytes = covered - FRAME_HEADER_BYTES;
  return 1;
}

int romlet_frame_read(romlet_frame_reader *self, unsigned char byte) {
  if (byte == END) return finish(self);
  if (self->is_escaped) {
    self->is_escaped = 0;
    if (byte != ESCAPED_END && byte != ESCAPED_ESCAPE) self->is_spoilt = 1;
    byte = byte == ESCAPED_END ? END : ESCAPE;
  } else if (byte == ESCAPE) {
    self->is_escaped = 1;
    return 0;
  }
  if (self->length == sizeof self->body) self->is_spoilt = 1;
  else self->body[self->length++] = byte;
  return 0;
}

void romlet_frame_begin(romlet_frame_writer *self, unsigned payload_bytes) {
  const unsigned covered = FRAME_HEADER_BYTES + payload_bytes;
  write_word(self->body + covered, checksum_of(self->body, covered));
  self->length = covered + FRAME_CHECKSUM_BYTES;
  self->position = self->is_escaped = 0;
}

int romlet_frame_drain(romlet_frame_writer *self, int (*send)(unsigned char)) {
  while (self->length > 0) {
    const int is_delimiter = self->position == 0 || self->position > self->length;
    const unsigned char byte = is_delimiter ? END : self->body[self->position - 1];
    if (is_delimiter || (byte != END && byte != ESCAPE)) {
      if (!send(byte)) return 0;
    } else {
      if (!self->is_escaped && !send(ESCAPE)) return 0;
      self->is_escaped = 1;
      if (!send(byte == END ? ESCAPED_END : ESCAPED_ESCAPE)) return 0;
      self->is_escaped = 0;
    }
    if (self->position++ > self->length) self->length = 0;
  }
  return 1;
}
