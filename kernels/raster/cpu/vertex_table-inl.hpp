// A meshlet's projected vertices, laid out for looking up corners without gathers, which are slow on many
// processors.

#if defined(RASTRUM_RASTER_CPU_VERTEX_TABLE_INL_HPP) == defined(HWY_TARGET_TOGGLE)
#ifdef RASTRUM_RASTER_CPU_VERTEX_TABLE_INL_HPP
#undef RASTRUM_RASTER_CPU_VERTEX_TABLE_INL_HPP
#else
#define RASTRUM_RASTER_CPU_VERTEX_TABLE_INL_HPP
#endif

#include "raster/cpu/regular_samples-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace rastrum::cpu::HWY_NAMESPACE {

constexpr int table_size = largest_meshlet.vertices;

struct Corner {
  Vertex vertex;
  Ints reach;  ///< of its VertexCells
};

/// What the vertex tables of all targets share.
class VertexColumns {
 public:
  /// In place of a table's set(), where samples lie on a grid: set_position() for each vector, then
  /// find_cells(), and arrange() before any corner is looked up. One loop for all three would be a chain too
  /// long to overlap.
  HWY_INLINE void set_position(int first, const Vertex& v) {
    Store(v.x, di, &x_[first]);
    Store(v.y, di, &y_[first]);
    Store(bits_of(v.z), di, &z_[first]);
  }

 protected:
  using Column = std::array<int32_t, table_size>;

  alignas(64) Column x_{}, y_{}, z_{};
};

#if HWY_TARGET <= HWY_AVX3

/// Each value takes four registers, from which two permutes pick sixteen.
class VertexTable : public VertexColumns {
 public:
  static constexpr int triangles_a_step = lanes;
  /// `Narrow` promises that no column or row of a cell is above this.
  static constexpr int most_narrow_cell = CpuTuning::largest_tile;

  HWY_INLINE void set(int first, const Vertex& v, const VertexCells& cells) {
    set_position(first, v);
    Store(cells.column | hn::ShiftLeft<16>(cells.row), di, &cells_[first]);
    Store(cells.reach, di, &reaches_[first]);
  }

  template <bool Narrow>
  HWY_INLINE void find_cells(const CellWindow window, int count) {
    for (int i = 0; i < count; i += lanes) {
      const Ints column =
                     clamp(next_pixel(Load(di, &x_[i]), window.first.x), Zero(di), splat(window.columns)),
                 row = clamp(next_pixel(Load(di, &y_[i]), window.first.y), Zero(di), splat(window.rows));
      Store(column | hn::ShiftLeft<16>(row), di, &cells_[i]);
    }
  }

  HWY_INLINE void arrange(int /*count*/) {}

  /// A bit for each triangle whose corners differ in both the column and the row of their cells.
  template <bool Narrow>
  HWY_INLINE uint32_t may_hold_samples(const uint8_t* a, const uint8_t* b, const uint8_t* c) const {
    const Ints first = look_up(cells_, load_bytes(a));
    const Ints differing =
        (first ^ look_up(cells_, load_bytes(b))) | (first ^ look_up(cells_, load_bytes(c)));
    return lane_bits(both(less(splat(0xFFFF), differing), less(Zero(di), differing & splat(0xFFFF))));
  }

  /// Corner `k` of a vector of triangles, each with its corners in its low three bytes.
  HWY_INLINE Corner corner(const int32_t* triangles, int k) const {
    const Ints index = shift_right(Load(di, triangles), 8 * k);
    return {{look_up(x_, index), look_up(y_, index), float_of(look_up(z_, index))}, look_up(reaches_, index)};
  }

 private:
  static HWY_INLINE Ints look_up(const Column& column, Ints index) {
    return look_up_words<table_size>(column.data(), index);
  }

  alignas(64) Column cells_{}, reaches_{};
};

#else

/// Cells are bytes, looked up by byte shuffles. Vertices are rows of 128 bits, loaded whole and transposed.
class VertexTable : public VertexColumns {
  static constexpr hn::Repartition<uint8_t, decltype(di)> db{};
  using Bytes = hn::Vec<decltype(db)>;

 public:
  static constexpr int triangles_a_step = 4 * lanes;
  /// A column and a row then share a byte, which halves the look-ups.
  static constexpr int most_narrow_cell = 15;

  HWY_INLINE void set(int first, const Vertex& v, const VertexCells& cells) {
    const hn::Rebind<uint8_t, decltype(di)> bytes;
    store_quads({v.x, v.y, bits_of(v.z), cells.reach}, &rows_[first]);
    StoreU(DemoteTo(bytes, cells.column), bytes, &cell_columns_[first]);
    StoreU(DemoteTo(bytes, cells.row), bytes, &cell_rows_[first]);
  }

  template <bool Narrow>
  HWY_INLINE void find_cells(const CellWindow window, int /*count*/) {
    for (int first = 0; first < table_size; first += 4 * lanes) {
      const auto cells = [&](const Column& positions, int32_t origin, int most) HWY_ATTR RASTRUM_INLINE {
        const auto at = [&](int i) HWY_ATTR RASTRUM_INLINE {
          return next_pixel(Load(di, &positions[first + i * lanes]), origin);
        };
        return Min(saturated_bytes(at(0), at(1), at(2), at(3)), Set(db, static_cast<uint8_t>(most)));
      };
      const Bytes columns = cells(x_, window.first.x, window.columns),
                  rows = cells(y_, window.first.y, window.rows);
      Store(Narrow ? columns | BitCast(db, shift_left(BitCast(di, rows), 4)) : columns, db,
            &cell_columns_[first]);
      if (!Narrow) Store(rows, db, &cell_rows_[first]);
    }
  }

  HWY_INLINE void arrange(int count) {
    for (int i = 0; i < count; i += lanes) {
      const Ints z = Load(di, &z_[i]);
      store_quads({Load(di, &x_[i]), Load(di, &y_[i]), z, z}, &rows_[i]);
    }
  }

  template <bool Narrow>
  HWY_INLINE uint32_t may_hold_samples(const uint8_t* a, const uint8_t* b, const uint8_t* c) const {
    const auto differences = [&](const Cells& cells) HWY_ATTR RASTRUM_INLINE {
      const Bytes first = look_up(cells, LoadU(db, a));
      return (first ^ look_up(cells, LoadU(db, b))) | (first ^ look_up(cells, LoadU(db, c)));
    };
    const Bytes first = differences(cell_columns_), columns = Narrow ? first & Set(db, 0x0F) : first,
                rows = Narrow ? first & Set(db, 0xF0) : differences(cell_rows_);
    std::array<uint8_t, 8> bits{};
    StoreMaskBits(db, Not(Min(columns, rows) == Zero(db)), bits.data());
    return static_cast<uint32_t>(std::bit_cast<uint64_t>(bits));
  }

  HWY_INLINE Corner corner(const int32_t* triangles, int k) const {
    const auto* corners = reinterpret_cast<const uint8_t*>(triangles) + k;
    const auto words = load_transposed([&](std::size_t lane) { return rows_[corners[4 * lane]].data(); });
    return {{words[0], words[1], float_of(words[2])}, words[3]};
  }

 private:
  using Cells = std::array<uint8_t, table_size>;

  /// Four vectors in one, each lane held to the range of a byte.
  static HWY_INLINE Bytes saturated_bytes(Ints a, Ints b, Ints c, Ints d) {
#if HWY_TARGET == HWY_AVX2
    const __m256i mixed =
        _mm256_packus_epi16(_mm256_packs_epi32(a.raw, b.raw), _mm256_packs_epi32(c.raw, d.raw));
    return Bytes{_mm256_permutevar8x32_epi32(mixed, _mm256_setr_epi32(0, 4, 1, 5, 2, 6, 3, 7))};
#else
    const hn::Repartition<uint8_t, decltype(dh)> half;
    const hn::Rebind<uint8_t, decltype(di)> quarter;
    const auto byte = [&](Ints value)
                          HWY_ATTR { return DemoteTo(quarter, clamp(value, Zero(di), splat(255))); };
    return Combine(db, Combine(half, byte(d), byte(c)), Combine(half, byte(b), byte(a)));
#endif
  }

  /// A shuffle reads 16 bytes, and gives zero for a negative index. So each sixteen is read as its difference
  /// from the one before, and the differences up to the index's own add up to its byte.
  static HWY_INLINE Bytes look_up(const Cells& cells, Bytes index) {
    Bytes found = Zero(db), before = Zero(db);
    for (int first = 0; first < table_size; first += 16) {
      const Bytes sixteen = LoadDup128(db, &cells[first]),
                  moved = index - Set(db, static_cast<uint8_t>(first));
      // Only x86 ignores the bits between the sign and the low four.
      found = found ^ TableLookupBytesOr0(sixteen ^ before, is_x86 ? moved : moved & Set(db, 0x8F));
      before = sixteen;
    }
    return found;
  }

  alignas(64) std::array<Quad, table_size> rows_{};
  alignas(64) Cells cell_columns_{}, cell_rows_{};
};

#endif

}  // namespace rastrum::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
