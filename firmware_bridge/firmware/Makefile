# Reference firmware for an Arduino Uno or Nano (ATmega328P at 16 MHz). See docs/transmitter.md.
# `chargefleet example manual` copies out docs/.

PORT ?= /dev/ttyACM0
# 57600 for a Nano with the old bootloader.
FLASH_BAUD ?= 115200
# The received power, in microwatts, that puts 5 V on A0. 0 means that nothing is wired there.
FULL_SCALE_UW ?= 0
BUILD ?= build

SOURCES = main.c output.c receiver.c serial.c
CFLAGS = -mmcu=atmega328p -std=c11 -Os -Wall -Wextra -Werror \
	-DF_CPU=16000000UL -DFULL_SCALE_UW=$(FULL_SCALE_UW)UL

# Always rebuilt, since make can't see that a setting has changed.
.PHONY: firmware flash
firmware:
	mkdir -p "$(BUILD)"
	avr-gcc $(CFLAGS) -o "$(BUILD)/transmitter.elf" $(SOURCES)
	avr-objcopy -O ihex -R .eeprom "$(BUILD)/transmitter.elf" "$(BUILD)/transmitter.hex"

flash: firmware
	avrdude -p atmega328p -c arduino -P "$(PORT)" -b $(FLASH_BAUD) -D \
		-U "flash:w:$(BUILD)/transmitter.hex:i"
