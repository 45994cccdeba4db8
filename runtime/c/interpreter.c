/* Executes an image that loader.c has accepted, so it checks nothing. */
#include "image.h"

#include "handlers.h"
#include "pico-arithmetic.h"

/* Where the arena has no room for all links, about so many words are linked at a time, on the stack. */
#define BATCH 40

INLINE const uint32_t *after(const uint32_t *block) { return block + 1 + *block; }

/* The words of an instruction of control, up to its blocks. */
INLINE unsigned words_of_control(uint32_t op) { return op == OP_CALL ? 1 : op == OP_REPEAT_UNTIL ? 3 : 2; }

KERNEL size_t link_and_execute(const romlet_model *self, const uint32_t *words, const uint32_t *end) {
  linked links[BATCH + LONGEST_INSTRUCTION + SPARE_LINKS];
  link_run(self->regions, words, end - words > BATCH ? words + BATCH : end, links);
  return execute_links(links);
}

/*
 * A block has as many links as words, but they start one place earlier, over its length, so that its last can be DO_STOP.
 * The word code[i] thus has the link links[i - depth], where `depth` counts the blocks of its routine that hold it.
 */
INLINE linked *link_of(const romlet_model *self, const uint32_t *word, unsigned depth) {
  return self->links + (word - self->code) - depth;
}

static void execute(romlet_model *self, const uint32_t *block, unsigned depth) {
  const uint32_t *next = block + 1, *const end = after(block);
  while (next != end) {
    const uint32_t op = opcode_of(*next), n = first_size_of(*next);
    uint32_t k;
    if (op < OP_RAISE) {
      next += self->links ? execute_links(link_of(self, next, depth)) : link_and_execute(self, next, end);
    } else if (op == OP_CALL) {
      execute(self, self->code + self->code[ENTRIES + n], 1);
      next++;
    } else {
      real *const first = place_of(self->regions, next[1]);
      if (op == OP_RAISE) {
        if (*first != 0 && self->status < n) self->status = n;
        next += 2;
        continue;
      }
      if (op == OP_WHEN) {
        block = after(next + 2);
        next = *first != 0 ? next + 2 : block;
        if (*next > 0) execute(self, next, depth + 1);
      } else {
        block = next + words_of_control(op);
        for (k = 0; k < n; k++) {
          *first = (real)k;
          execute(self, block, depth + 1);
          if (op == OP_REPEAT_UNTIL && *place_of(self->regions, next[2]) != 0) break;
        }
      }
      next = after(block);
    }
  }
}

/* Returns the word after the block. */
COMPACT static const uint32_t *link_block(romlet_model *self, const uint32_t *block, unsigned depth) {
  const uint32_t *next = block + 1, *const end = after(block);
  while ((next = link_run(self->regions, next, end, link_of(self, next, depth))) != end) {
    const uint32_t op = opcode_of(*next);
    next += words_of_control(op);
    if (op == OP_WHEN) next = link_block(self, next, depth + 1);
    if (op != OP_RAISE && op != OP_CALL) next = link_block(self, next, depth + 1);
  }
  return end;
}

/* A model that has met unsound arithmetic has lost its history, so only a reset or a restore revives it. */
KERNEL int run(romlet_model *self, unsigned entry) {
  fill(self->regions[VALUES], NOT_A_NUMBER, self->info.outputs);
  fill(self->regions[BOUNDS], INFINITE, self->info.outputs);
  fill(self->regions[ERRORS], NOT_A_NUMBER, self->info.outputs);
  self->is_sound = (self->is_sound || entry != ENTRY_STEP) && arithmetic_is_sound();
  if (!self->is_sound) return ROMLET_STATUS_FAILED;
  self->status = ROMLET_STATUS_OK;
  execute(self, self->code + self->code[entry], 1);
  return (int)self->status;
}

/* These are not inlined, because link-time optimisation would then apply the caller's floating-point options. */
OUTLINED int romlet_arithmetic_is_sound(void) { return arithmetic_is_sound(); }

OUTLINED void romlet_reset(romlet_model *self) { run(self, ENTRY_RESET); }

OUTLINED int romlet_step(romlet_model *self) { return run(self, ENTRY_STEP); }

COMPACT OUTLINED void romlet_save(const romlet_model *self, unsigned char *saved) {
  const uint32_t owner = self->is_sound ? self->info.checksum : ~self->info.checksum;
  write_saved(saved, owner, self->regions[STATE], self->state_reals);
}

COMPACT OUTLINED int romlet_restore(romlet_model *self, const unsigned char *saved, real elapsed) {
  if (!(elapsed >= 0) || !read_saved(saved, self->info.checksum, self->regions[STATE], self->state_reals)) {
    return ROMLET_STATUS_FAILED;
  }
  *self->regions[SCRATCH] = elapsed;
  run(self, ENTRY_RESUME);
  return 0;
}

COMPACT romlet_verdict romlet_load(romlet_model *self, const void *image, size_t image_bytes, void *arena,
                                  size_t arena_bytes) {
  const romlet_verdict verdict = romlet_check(image, image_bytes, arena, arena_bytes, &self->info);
  const image_header *header;
  real *unused;
  unsigned region;
  if (verdict != ROMLET_ACCEPTED) return verdict;
  if ((uintptr_t)arena % sizeof(real) != 0) return ROMLET_MISALIGNED;
  if (arena_bytes < self->info.arena_bytes) return ROMLET_ARENA_TOO_SMALL;

  header = (const image_header *)image;
  /* The check has shown that nothing writes to the constants. */
  self->regions[CONSTANT_REGION] = (real *)(uintptr_t)constants_of(header);
  for (unused = (real *)arena, region = INPUTS; region < REGIONS; unused += header->lengths[region++]) {
    self->regions[region] = unused;
    fill(unused, region == INPUTS ? NOT_A_NUMBER : 0, header->lengths[region]);
  }
  self->inputs = self->regions[INPUTS];
  self->values = self->regions[VALUES];
  self->bounds = self->regions[BOUNDS];
  self->errors = self->regions[ERRORS];
  self->code = code_of(header);
  self->state_reals = header->lengths[STATE];
  self->is_sound = 0;
  self->links = NULL;
  if (arena_bytes >= self->info.fast_arena_bytes) {
    const uint32_t *block = self->code + self->code[0];
    self->links = (linked *)(((uintptr_t)unused + sizeof(linked) - 1) & ~(uintptr_t)(sizeof(linked) - 1));
    for (region = 0; region < ENTRIES + header->routines; region++) block = link_block(self, block, 1);
  }
  romlet_reset(self);
  return ROMLET_ACCEPTED;
}
