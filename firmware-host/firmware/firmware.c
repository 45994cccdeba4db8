/* Answers the host. A reply may be lost, so every request is safe to repeat. */
#include "firmware.h"

#include <string.h>

#include "frames.h"
#include "slots.h"
#include "stepper.h"

#define PROTOCOL_VERSION 1

enum { HELLO = 1, BEGIN, WRITE, COMMIT, RESET_MODEL, STEP, STREAM, FROM_BOARD = 0x80 };
enum { DONE, MALFORMED, NO_MODEL, OUT_OF_SEQUENCE, TOO_LARGE, STORAGE_FAILED, INVALID_MODEL };
enum { PERSISTENT = 1, SOUND_ARITHMETIC = 2, HAS_MODEL = 4, TIMED = 8, STREAMING = 16 };

static struct {
  romlet_board board;
  romlet_stepper stepper;
  /* The slot that is not running, and the seals of the one that is and of the upload. */
  unsigned spare;
  romlet_seal running, upload;
  uint32_t uploaded;
  int is_uploading, is_streaming, has_request, has_news;
  romlet_frame_reader reader;
  romlet_frame_writer writer;
  unsigned reply_bytes;
} self;

#define REPLY (self.writer.body + FRAME_HEADER_BYTES)

/* The loader's notes go in the empty reply while the arena is in use, and later in the arena. They must fit both. */
static uint32_t notes_bytes(void) {
  return self.board.arena_bytes < LARGEST_PAYLOAD ? self.board.arena_bytes : LARGEST_PAYLOAD;
}

static void reply_word(uint32_t word) {
  write_word(REPLY + self.reply_bytes, word);
  self.reply_bytes += 4;
}

static void reply_reals(const real *reals, uint32_t count) {
  memcpy(REPLY + self.reply_bytes, reals, count * sizeof *reals);
  self.reply_bytes += (unsigned)(count * sizeof *reals);
}

static int reply_info(void) {
  const romlet_settings *const settings = self.stepper.settings;
  const romlet_info *const model = &self.stepper.model.info;
  reply_word(PROTOCOL_VERSION);
  reply_word((uint32_t)((self.board.is_persistent ? PERSISTENT : 0) |
                        (romlet_arithmetic_is_sound() ? SOUND_ARITHMETIC : 0) | (settings ? HAS_MODEL : 0) |
                        (self.stepper.is_timed ? TIMED : 0) | (self.is_streaming ? STREAMING : 0)));
  reply_word(sizeof(real));
  reply_word(romlet_slot_capacity(&self.board));
  reply_word(self.board.arena_bytes);
  reply_word(notes_bytes() / ROMLET_NOTE_BYTES);
  reply_word(self.board.analog_channels);
  reply_word(settings ? model->checksum : 0);
  reply_word(settings ? model->inputs : 0);
  reply_word(settings ? model->outputs : 0);
  reply_word(settings ? settings->wires : 0);
  reply_word(settings ? self.stepper.steps : 0);
  reply_word(settings ? settings->period_low : 0);
  reply_word(settings ? settings->period_high : 0);
  return DONE;
}

static int reply_result(void) {
  const romlet_model *const model = &self.stepper.model;
  reply_word(self.stepper.steps);
  reply_word(self.stepper.status);
  reply_reals(model->inputs, model->info.inputs);
  reply_reals(model->values, model->info.outputs);
  reply_reals(model->bounds, model->info.outputs);
  reply_reals(model->errors, model->info.outputs);
  return DONE;
}

static int check_slot(unsigned slot, const romlet_seal *seal) {
  romlet_verdict verdict;
  if (!romlet_slot_matches(&self.board, slot, seal)) return STORAGE_FAILED;
  verdict = romlet_stepper_check(&self.board, romlet_slot_upload(&self.board, slot), seal->bytes, REPLY, notes_bytes());
  return verdict == ROMLET_ACCEPTED ? DONE : verdict == ROMLET_ARENA_TOO_SMALL ? TOO_LARGE : INVALID_MODEL;
}

static void start_slot(unsigned slot, const romlet_seal *seal) {
  romlet_stepper_load(&self.stepper, &self.board, romlet_slot_upload(&self.board, slot), seal->bytes);
  self.running = *seal;
  self.spare = 1 - slot;
  self.is_streaming = 0;
}

static int describes(const romlet_seal *seal, const unsigned char *identity) {
  return seal->bytes == read_word(identity) && seal->checksum == read_word(identity + 4);
}

static int begin_upload(const unsigned char *identity) {
  if (read_word(identity) > romlet_slot_capacity(&self.board) || read_word(identity) == 0) return TOO_LARGE;
  /* Erasing is slow, so copies of this request queue up behind it. */
  if (self.is_uploading && self.uploaded == 0 && describes(&self.upload, identity)) return DONE;
  romlet_slot_read_seal(&self.board, 1 - self.spare, &self.upload);
  self.upload.generation++;
  self.upload.bytes = (uint32_t)read_word(identity);
  self.upload.checksum = (uint32_t)read_word(identity + 4);
  self.uploaded = 0;
  self.is_uploading = 1;
  romlet_board_erase(self.spare, ROMLET_PAGE_BYTES + self.upload.bytes);
  return DONE;
}

static int write_page(uint32_t offset, const unsigned char *bytes, unsigned count) {
  const uint32_t missing = self.upload.bytes - self.uploaded;
  if (!self.is_uploading || offset > self.uploaded) return OUT_OF_SEQUENCE;
  if (offset < self.uploaded) return DONE;
  if (count != (missing < ROMLET_PAGE_BYTES ? missing : ROMLET_PAGE_BYTES)) return MALFORMED;
  self.is_uploading = romlet_slot_write(&self.board, self.spare, offset, bytes, count);
  self.uploaded += count;
  return self.is_uploading ? DONE : STORAGE_FAILED;
}

static int commit_upload(const unsigned char *identity) {
  int verdict;
  if (!self.is_uploading) {
    return self.stepper.settings && describes(&self.running, identity) ? reply_info() : OUT_OF_SEQUENCE;
  }
  if (self.uploaded != self.upload.bytes || !describes(&self.upload, identity)) return OUT_OF_SEQUENCE;
  self.is_uploading = 0;
  verdict = check_slot(self.spare, &self.upload);
  if (verdict != DONE) return verdict;
  if (!romlet_slot_write_seal(&self.board, self.spare, &self.upload)) return STORAGE_FAILED;
  start_slot(self.spare, &self.upload);
  return reply_info();
}

/* A request for the step that was just taken gets its result again. Any other number means that history was lost. */
static int step_row(const unsigned char *payload, unsigned bytes) {
  romlet_stepper *const stepper = &self.stepper;
  if (bytes != 4 + stepper->model.info.inputs * sizeof(real)) return MALFORMED;
  if (stepper->is_timed) return OUT_OF_SEQUENCE;
  if (read_word(payload) == stepper->steps) return reply_result();
  if (read_word(payload) != (uint32_t)(stepper->steps + 1)) return OUT_OF_SEQUENCE;
  memcpy(stepper->model.inputs, payload + 4, bytes - 4);
  romlet_stepper_step(stepper);
  return reply_result();
}

static int set_streaming(int is_wanted) {
  if (is_wanted && !self.stepper.is_timed) romlet_stepper_reset(&self.stepper, 1);
  self.is_streaming = is_wanted;
  return reply_info();
}

static int answer(unsigned type, const unsigned char *payload, unsigned bytes) {
  if (type >= RESET_MODEL && type <= STREAM && !self.stepper.settings) return NO_MODEL;
  switch (type) {
  case HELLO: return reply_info();
  case BEGIN: return bytes == 8 ? begin_upload(payload) : MALFORMED;
  case WRITE: return bytes > 4 ? write_page((uint32_t)read_word(payload), payload + 4, bytes - 4) : MALFORMED;
  case COMMIT: return bytes == 8 ? commit_upload(payload) : MALFORMED;
  case RESET_MODEL:
    romlet_stepper_reset(&self.stepper, 0);
    return set_streaming(0);
  case STEP: return step_row(payload, bytes);
  case STREAM: return bytes == 4 ? set_streaming(read_word(payload) != 0) : MALFORMED;
  default: return MALFORMED;
  }
}

static void send_reply(unsigned type, int verdict, unsigned char tag_low, unsigned char tag_high) {
  self.writer.body[0] = (unsigned char)(type | FROM_BOARD);
  self.writer.body[1] = (unsigned char)verdict;
  self.writer.body[2] = tag_low;
  self.writer.body[3] = tag_high;
  romlet_frame_begin(&self.writer, self.reply_bytes);
  self.reply_bytes = 0;
}

/* Reading is limited, so that endless noise cannot hold up the timer. A line that echoes returns our own frames. */
static void receive(void) {
  unsigned count;
  for (count = 0; count < ROMLET_PAGE_BYTES && !self.has_request; count++) {
    const int byte = romlet_board_receive();
    if (byte < 0) return;
    self.has_request = romlet_frame_read(&self.reader, (unsigned char)byte) && self.reader.body[0] >= HELLO &&
                       self.reader.body[0] < FROM_BOARD;
  }
}

static int line_is_free(void) { return romlet_frame_drain(&self.writer, romlet_board_send); }

/* Stepping never waits for the line: of the results that come while it is busy, the last is sent. */
void romlet_firmware_poll(void) {
  const unsigned char *const request = self.reader.body;
  receive();
  if (line_is_free() && self.has_request) {
    const int verdict = answer(request[0], request + FRAME_HEADER_BYTES, self.reader.payload_bytes);
    send_reply(request[0], verdict, request[2], request[3]);
    self.has_request = 0;
  }
  self.has_news = (romlet_stepper_tick(&self.stepper) || self.has_news) && self.is_streaming;
  if (line_is_free() && self.has_news && !self.has_request) {
    send_reply(0, reply_result(), 0, 0);
    self.has_news = 0;
  }
}

void romlet_firmware_start(const romlet_board *board) {
  romlet_seal seals[2];
  int is_sealed[2];
  unsigned slot, tried;
  memset(&self, 0, sizeof self);
  self.board = *board;
  for (slot = 0; slot < 2; slot++) is_sealed[slot] = romlet_slot_read_seal(board, slot, &seals[slot]);
  slot = seals[1].generation > seals[0].generation;
  for (tried = 0; tried < 2 && !self.stepper.settings; tried++, slot = 1 - slot) {
    if (is_sealed[slot] && check_slot(slot, &seals[slot]) == DONE) start_slot(slot, &seals[slot]);
  }
}
