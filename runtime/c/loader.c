/* Accepts the images that runtime/image.ts accepts. One that passes stays inside its arena and ends. */
#include "shapes.h"

#define LARGEST_SIZE 0xFFFFFFul
#define LARGEST_ARENA (1ul << 24)
#define MOST_CONSTANTS (1ul << 27)
#define DEEPEST_NESTING 32
#define MOST_WORK (SIXTHS * (uint64_t)0xFFFFFFFFul)

/* What a block comes to, with all that it calls. Work stops counting just above its limit. */
typedef struct {
  uint64_t work;
  uint32_t depth, uses_step_only;
} reach;

typedef struct {
  const uint32_t *lengths, *next;
  /* The reach of each routine that may be called, since following calls would take exponential time. */
  unsigned char *notes;
  uint32_t callable;
  romlet_verdict refusal;
} checker;

static void write_note(unsigned char *note, const reach *routine) {
  write_word(note, (uint32_t)routine->work);
  note[4] = (unsigned char)(routine->work >> 32);
  note[5] = (unsigned char)routine->depth;
  note[6] = (unsigned char)routine->uses_step_only;
}

static void read_note(const unsigned char *note, reach *routine) {
  routine->work = (uint64_t)note[4] << 32 | read_word(note);
  routine->depth = note[5];
  routine->uses_step_only = note[6];
}

static int sizes_fit(const checker *self, const shape *kind, uint32_t n, uint32_t m) {
  if (kind->first_code == OP_CALL) return n < self->callable;
  if (kind->first_code == OP_RAISE && n > ROMLET_STATUS_FAILED) return 0;
  if (kind->first_code == OP_UPPER_PRODUCT && n > m) return 0;
  return (n == 0) == (kind->sizes == 0) && m >= 1 && m <= LARGEST_SIZE;
}

COMPACT KERNEL int check_operands(checker *self, const uint32_t *end, const shape *kind, uint32_t n, uint32_t m, reach *block) {
  const uint32_t *const operands = self->next;
  uint32_t stops[MOST_OPERANDS];
  unsigned k, target;
  for (k = 0; k < MOST_OPERANDS && kind->operands[k] != NONE; k++) {
    const unsigned rule = kind->operands[k];
    uint32_t operand, region, start;
    uint64_t stop;
    if (self->next == end) return 0;
    operand = *self->next++;
    region = region_of(operand);
    start = offset_of(operand);
    stop = start + (is_broadcast(operand) ? 1 : count_of(rule, n, m));
    if (stop > self->lengths[region] || (is_broadcast(operand) && !(rule & BROADCASTS))) return 0;
    if (rule & WRITTEN && region <= INPUTS) return 0;
    stops[k] = (uint32_t)stop;
    if (region >= INPUTS && region <= ERRORS) block->uses_step_only = 1;
    for (target = 0; target < k && kind->operands[target] & WRITTEN; target++) {
      const uint32_t target_start = offset_of(operands[target]);
      if (region_of(operands[target]) != region || start >= stops[target] || target_start >= stops[k]) continue;
      if (rule & MAY_BE_SAME && start == target_start && stops[k] == stops[target]) continue;
      if (!(rule & MAY_OVERLAP)) return 0;
    }
  }
  return 1;
}

/* Checks the block at self->next and moves past it. `level` limits the recursion. */
COMPACT static int check_block(checker *self, const uint32_t *end, unsigned level, reach *block) {
  if (level > DEEPEST_NESTING || self->next == end || *self->next >= (size_t)(end - self->next)) return 0;
  end = self->next + 1 + *self->next;
  self->next++;
  block->work = block->uses_step_only = 0;
  block->depth = 1;
  while (self->next != end) {
    const shape *const kind = shape_of(opcode_of(*self->next));
    const uint32_t n = first_size_of(*self->next++);
    uint32_t m = 1;
    uint64_t dearest = 0;
    unsigned remaining;
    if (kind == NULL) {
      self->refusal = ROMLET_NEWER;
      return 0;
    }
    if (kind->sizes == 2) {
      if (self->next == end) return 0;
      m = *self->next++;
    }
    if (!sizes_fit(self, kind, n, m) || !check_operands(self, end, kind, n, m, block)) return 0;
    block->work += work_of(kind, n, m);
    for (remaining = kind->first_code == OP_CALL ? 1 : kind->blocks; remaining > 0; remaining--) {
      reach inner;
      if (kind->first_code == OP_CALL) read_note(self->notes + ROMLET_NOTE_BYTES * (size_t)n, &inner);
      else if (!check_block(self, end, level + 1, &inner)) return 0;
      if (inner.work > dearest) dearest = inner.work;
      if (inner.depth >= block->depth) block->depth = inner.depth + 1;
      block->uses_step_only |= inner.uses_step_only;
    }
    block->work += kind->blocks == 1 ? dearest * n : dearest;
    if (block->work > MOST_WORK) block->work = MOST_WORK + 1;
  }
  return block->depth <= DEEPEST_NESTING;
}

/* The table of offsets must name blocks that follow one another and fill the code. */
static int table_is_whole(const uint32_t *code, uint32_t words, uint32_t routines) {
  uint32_t next = ENTRIES + routines, k;
  if (routines >= words) return 0;
  for (k = 0; k < ENTRIES + routines; k++) {
    if (next >= words || code[k] != next || code[next] >= words - next) return 0;
    next += 1 + code[next];
  }
  return next == words;
}

static romlet_verdict check_code(const image_header *header, void *notes, size_t notes_bytes) {
  const uint32_t *const code = code_of(header), *const end = &header->magic + header->bytes / 4;
  checker self;
  reach block;
  unsigned entry;
  if (!table_is_whole(code, (uint32_t)(end - code), header->routines)) return ROMLET_DAMAGED;
  if (header->routines > notes_bytes / ROMLET_NOTE_BYTES) return ROMLET_ARENA_TOO_SMALL;
  self.lengths = header->lengths;
  self.notes = (unsigned char *)notes;
  self.refusal = ROMLET_DAMAGED;
  for (self.callable = 0; self.callable < header->routines; self.callable++) {
    self.next = code + code[ENTRIES + self.callable];
    if (!check_block(&self, end, 1, &block)) return self.refusal;
    write_note(self.notes + ROMLET_NOTE_BYTES * (size_t)self.callable, &block);
  }
  for (entry = 0; entry < ENTRIES; entry++) {
    self.next = code + code[entry];
    if (!check_block(&self, end, 1, &block)) return self.refusal;
    if (block.work > MOST_WORK || (block.uses_step_only && entry != ENTRY_STEP)) return ROMLET_DAMAGED;
  }
  return ROMLET_ACCEPTED;
}

COMPACT romlet_verdict romlet_check(const void *image, size_t image_bytes, void *notes, size_t notes_bytes,
                                   romlet_info *info) {
  const image_header *header;
  const uint32_t *lengths;
  uint64_t reals = 0;
  uint32_t words;
  unsigned region;
  romlet_verdict verdict;
  if ((uintptr_t)image % sizeof(real) != 0) return ROMLET_MISALIGNED;
  if (image == NULL || image_bytes < sizeof *header || image_bytes % 4 != 0) return ROMLET_DAMAGED;
  header = (const image_header *)image;
  lengths = header->lengths;
  if (header->magic != IMAGE_MAGIC || header->bytes != image_bytes) return ROMLET_DAMAGED;
  if (header->checksum != checksum_of((const unsigned char *)image + 8, header->bytes - 8)) return ROMLET_DAMAGED;
  if (header->version != IMAGE_VERSION) return ROMLET_NEWER;
  if (header->real_bytes != 4 && header->real_bytes != 8) return ROMLET_DAMAGED;
  if (header->real_bytes != sizeof(real)) return ROMLET_OTHER_PRECISION;

  for (region = INPUTS; region < REGIONS; region++) reals += lengths[region];
  if (reals > LARGEST_ARENA || lengths[CONSTANT_REGION] > MOST_CONSTANTS) return ROMLET_DAMAGED;
  if (lengths[SCRATCH] == 0) return ROMLET_DAMAGED;
  if (lengths[BOUNDS] != lengths[VALUES] || lengths[ERRORS] != lengths[VALUES]) return ROMLET_DAMAGED;
  if (lengths[CONSTANT_REGION] > (image_bytes - sizeof *header) / sizeof(real)) return ROMLET_DAMAGED;
  verdict = check_code(header, notes, notes_bytes);
  if (verdict != ROMLET_ACCEPTED) return verdict;

  info->inputs = lengths[INPUTS];
  info->outputs = lengths[VALUES];
  info->arena_bytes = (uint32_t)(reals * sizeof(real));
  words = (uint32_t)(&header->magic + header->bytes / 4 - code_of(header));
  info->fast_arena_bytes = info->arena_bytes + ((uint64_t)words + SPARE_LINKS) * sizeof(real *);
  info->saved_bytes = (uint32_t)(8 + lengths[STATE] * sizeof(real));
  info->checksum = header->checksum;
  return ROMLET_ACCEPTED;
}

COMPACT const void *romlet_find_image(const void *file, size_t file_bytes, size_t *image_bytes) {
  /* The file's last key and its checksum follow the image, whose header gives its length. */
  const size_t closing_bytes = 15;
  const unsigned char *start = (const unsigned char *)file;
  for (; file_bytes >= sizeof(image_header) + closing_bytes; file_bytes--, start++) {
    if (read_word(start) != IMAGE_MAGIC || read_word(start + 8) != file_bytes - closing_bytes) continue;
    *image_bytes = file_bytes - closing_bytes;
    return start;
  }
  return NULL;
}
