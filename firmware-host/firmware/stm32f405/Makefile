# Romlet's firmware for the STM32F405. It needs arm-none-eabi-gcc with newlib.
#   make CRYSTAL_MHZ=8    builds romlet.bin, to be written at 0x08000000
#   make emulate          runs it in QEMU, which prints the name of its serial port

# The board's crystal. With 0 the internal oscillator sets the time step, and may be 1 % off or more.
CRYSTAL_MHZ ?= 0
BAUD_RATE ?= 115200
REFERENCE_VOLTS ?= 3.3
# 64 runs models of the target linux, in software.
REAL_BITS ?= 32

CROSS ?= arm-none-eabi-
CFLAGS ?= -O2 -Wall -Wextra
QEMU_SERIAL ?= pty

FLAGS = -std=c99 -ffp-contract=off -mthumb -mcpu=cortex-m4 -mfpu=fpv4-sp-d16 -mfloat-abi=hard \
	-DCRYSTAL_MHZ=$(CRYSTAL_MHZ) -DBAUD_RATE=$(BAUD_RATE) -DREFERENCE_VOLTS=$(REFERENCE_VOLTS) \
	-DROMLET_REAL_BITS=$(REAL_BITS) \
	-ffunction-sections -fdata-sections -nostartfiles --specs=nano.specs -Wl,--gc-sections -T stm32f405.ld
SOURCES = startup.c main.c firmware.c frames.c slots.c stepper.c loader.c interpreter.c

romlet.bin: romlet.elf
	$(CROSS)objcopy -O binary $< $@

# Both are always rebuilt, because a setting may have changed.
romlet.elf:
	$(CROSS)gcc $(CFLAGS) $(FLAGS) $(SOURCES) chip.c -lm -o $@

romlet-qemu.elf:
	$(CROSS)gcc $(CFLAGS) $(FLAGS) $(SOURCES) qemu.c -lm -o $@

emulate: romlet-qemu.elf
	qemu-system-arm -M netduinoplus2 -display none -monitor none -nic none -serial $(QEMU_SERIAL) \
		-semihosting-config enable=on,target=native -kernel $<

clean:
	rm -f romlet.bin romlet.elf romlet-qemu.elf

.PHONY: romlet.elf romlet-qemu.elf emulate clean
