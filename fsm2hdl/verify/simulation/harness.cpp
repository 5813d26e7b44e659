// Drives a Verilated design: first with the vectors in vectors.bin, which come from the Python reference
// model, then at random against that model's compiled form in model.h. The vectors check both.
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <vector>

#include "Vharness.h"
#include "model.h"

struct Vector {
  uint32_t pins[PIN_WORDS], expected[OUT_WORDS], care[OUT_WORDS], lasts;
};

static uint64_t random_state;

static uint32_t random_word() {
  random_state = random_state * 6364136223846793005ULL + 1442695040888963407ULL;
  uint32_t mixed = ((random_state >> 18) ^ random_state) >> 27, turn = random_state >> 59;
  return mixed >> turn | mixed << (-turn & 31);
}

static void print_bits(const char* label, const uint32_t* words, int count) {
  std::printf("%s ", label);
  while (count--) std::putchar('0' + (words[count / 32] >> count % 32 & 1));
}

static void set_pin(uint32_t* pins, int position, bool level) {
  if (position >= 0) pins[position / 32] = (pins[position / 32] & ~(1u << position % 32)) | uint32_t(level) << position % 32;
}

int main(int, char** argv) {
  const uint64_t more = std::strtoull(argv[1], nullptr, 10);
  random_state = std::strtoull(argv[2], nullptr, 10);
  const bool trace = argv[3][0] == '1';
  std::vector<Vector> given;
  FILE* file = std::fopen("vectors.bin", "rb");
  for (Vector v; file && std::fread(&v, sizeof v, 1, file) == 1;) given.push_back(v);

  Verilated::randReset(2);  // A flip-flop without a reset or initial value starts at random.
  Verilated::randSeed(1 + random_state % 1000000);
  Vharness dut;
  uint32_t idle[PIN_WORDS] = {};  // An asynchronous reset acts on its edge, so it starts released.
  set_pin(idle, RESET_PIN, RESET_LOW);
  for (int i = 0; i < PIN_WORDS; i++) dut.driven[i] = idle[i];
  dut.clk = 0;
  dut.eval();
  static uint8_t banks[2][LATCHES];
  uint8_t *state = banks[0], *next = banks[1];
  std::memcpy(state, INITIAL, LATCHES);
  uint64_t cycle = 0, given_cycles = 0, row = 0, repeat = 0;
  for (const Vector& v : given) given_cycles += v.lasts;
  for (; cycle < given_cycles + more; cycle++) {
    Vector v;
    const bool begins_row = cycle < given_cycles && repeat == 0;
    if (cycle < given_cycles) {
      v = given[row];
      if (++repeat == v.lasts) row++, repeat = 0;
      Vector own = v;
      if (more) model(own.pins, state, next, own.expected, own.care);
      if (std::memcmp(&own, &v, sizeof v)) {
        std::printf("error: the compiled model differs from the reference model in cycle %llu\n", (unsigned long long)cycle);
        return 2;
      }
    } else {
      if (!state[ALIVE] && RESET_PIN < 0) break;
      const bool reset = RESET_PIN >= 0 && (!state[ALIVE] || random_word() % 4096 == 0);
      for (int tries = RESET_PIN < 0 ? 256 : 4; tries--;) {
        // Inputs from the directed part get past guards that chance would not.
        const Vector& known = given[uint64_t(random_word()) * given.size() >> 32];
        const bool fresh = random_word() & 1;
        for (int i = 0; i < PIN_WORDS; i++) v.pins[i] = fresh ? random_word() : known.pins[i];
        set_pin(v.pins, RESET_PIN, reset != RESET_LOW);
        set_pin(v.pins, ENABLE_PIN, random_word() & 7);
        model(v.pins, state, next, v.expected, v.care);
        if (next[ALIVE]) break;
      }
    }
    for (int i = 0; i < PIN_WORDS; i++) dut.driven[i] = v.pins[i];
    dut.clk = 0;
    dut.eval();
    uint32_t actual[OUT_WORDS], wrong = 0;
    for (int i = 0; i < OUT_WORDS; i++) wrong |= ((actual[i] = dut.actual[i]) & v.care[i]) ^ v.expected[i];
    if (trace && begins_row) print_bits("TRACE", actual, OUT_BITS), std::puts("");
    if (wrong) {
      std::printf("FAIL cycle %llu", (unsigned long long)cycle);
      print_bits(" actual", actual, OUT_BITS);
      print_bits(" expected", v.expected, OUT_BITS);
      print_bits(" care", v.care, OUT_BITS);
      print_bits(" pins", v.pins, PIN_BITS);
      std::printf(" latches ");
      for (int i = 0; i < LATCHES; i++) std::putchar('0' + state[i]);
      std::puts("");
      return 1;
    }
    dut.clk = 1;
    dut.eval();
    std::swap(state, next);
  }
  std::printf("PASS %llu cycles\n", (unsigned long long)cycle);
}
