#include "prepare/geometry_writer.hpp"

#include "geometry/scene_data.hpp"
#include "prepare/normals.hpp"
#include "prepare/part_packer.hpp"

namespace rastrum::preparing {
namespace {

class GeometryWriter {
 public:
  GeometryWriter(const MeshView& mesh, bool consumes, FileWriter& file, Scratch& scratch,
                 io::prepared::StoredMesh& stored)
      : mesh_(mesh),
        arrays_(mesh.arrays),
        consumes_(consumes),
        file_(file),
        scratch_(scratch),
        room_(std::max(arrays_.positions.size, arrays_.triangles.size) > most_records ? &scratch : nullptr),
        stored_(stored) {}

  void write(const Stage& stage) {
    if (arrays_.triangles.empty()) {
      write_points({}, stage);
    } else if (const Column<std::uint32_t> unused = write_triangles(stage); !unused.empty()) {
      write_points(unused, stage.part(1, 1));
    }
    stored_.nodes = file_.append_array(nodes_);
    stored_.slabs = file_.append_array(slabs_);
    stored_.meshlets = file_.append_array(meshlets_);
  }

 private:
  /// Returns the numbers of the vertices that no triangle has.
  Column<std::uint32_t> write_triangles(const Stage& stage) {
    stage.part(0, 0.15, "sorting").report(0);
    std::vector<Cell> cells = sort_triangles(arrays_, stored_.bounds, room_);
    if (consumes_) io::discard(std::as_bytes(std::span(arrays_.triangles.data, arrays_.triangles.size)));

    stored_.has_smooth_normals = lacks_normals(arrays_);
    SpooledArray<std::uint32_t> creases(scratch_);
    VertexFacts vertices = survey_vertices(arrays_.positions, cells, stored_.has_smooth_normals, creases,
                                           room_, stage.part(0.15, 0.45, "finding normals"));
    stored_.crease_normals = file_.append_array(creases);

    const std::vector<RasterState> states = states_of(mesh_);
    const PackingContext context{states, arrays_.face_materials,
                                 view_as<std::uint32_t>(vertices.smooth_words), is_soup(arrays_)};
    const auto pack = [&](std::span<const Record> records) {
      return pack_triangles(load_part(records, arrays_.positions, Taking::own_triangles), context);
    };
    stored_.trees = write_trees(cells, pack, stage.part(0.45, 0.98, "packing"));
    write_locator();
    return std::move(vertices.unused);
  }

  void write_points(std::span<const std::uint32_t> numbers, const Stage& stage) {
    stage.part(0, 0.3, "sorting").report(0);
    std::vector<Cell> cells = sort_points(arrays_.positions, numbers, stored_.bounds, room_);
    const auto pack = [&](std::span<const Record> records) {
      return pack_points(load_part(records, arrays_.positions, Taking::points));
    };
    for (const packed::Tree& tree : write_trees(cells, pack, stage.part(0.3, 1, "packing")))
      stored_.points_root.push_back(tree.root);
  }

  /// Writes the meshlets of each cell, which is then released, and joins their hierarchies into one for each
  /// state.
  template <class Pack>
  std::vector<packed::Tree> write_trees(std::vector<Cell>& cells, const Pack& pack, const Stage& stage) {
    std::map<RasterState, std::vector<Subtree>> roots;
    const std::vector<Slice> slices = slices_of(cells);
    stage.run_in_order(slices.size(), [&](std::size_t s) {
      PackedPart packed = pack(slices[s].records);
      packed.places.spill(room_);
      return [&, s, part = std::move(packed)]() mutable {
        write_part(part);
        for (const auto& [state, root] : part.roots) roots[state].push_back(root);
        if (s + 1 == slices.size() || slices[s + 1].cell != slices[s].cell) cells[slices[s].cell] = {};
      };
    });
    std::vector<packed::Tree> trees;
    for (const auto& [state, subtrees] : roots) {
      const Subtree root =
          join_subtrees(subtrees, [&](std::span<const Subtree> children) { return store_nodes(children); });
      trees.push_back({state, store_nodes({&root, 1})});
    }
    return trees;
  }

  /// Moves a part's offsets and indices to where it lands, and writes all of it but its roots.
  void write_part(PackedPart& part) {
    const auto first_meshlet = static_cast<std::uint32_t>(meshlets_.count()),
               first_node = static_cast<std::uint32_t>(nodes_.count());
    const auto relocate = [&](Subtree& s) {
      s.node.first_child += s.node.is_leaf() ? first_meshlet : first_node;
    };
    std::ranges::for_each(part.nodes, relocate);
    for (auto& [state, root] : part.roots) relocate(root);
    for (packed::MeshletEntry& entry : part.meshlets) entry.offset += file_.offset();
    file_.append(std::as_bytes(std::span(part.bytes)));
    meshlets_.append(part.meshlets);
    store_nodes(part.nodes);
    places_.add(std::move(part.places), first_meshlet * packed::places_a_meshlet);
  }

  /// Returns the index of the first.
  std::uint32_t store_nodes(std::span<const Subtree> subtrees) {
    const auto first = static_cast<std::uint32_t>(nodes_.count());
    for (const Subtree& subtree : subtrees) {
      nodes_.push_back(subtree.node);
      if (!arrays_.triangles.empty()) slabs_.push_back(subtree.slabs);
    }
    return first;
  }

  void write_locator() {
    constexpr std::size_t step = packed::LocatorBlock::triangles;
    SpooledArray<packed::LocatorBlock> blocks(scratch_);
    std::vector<std::uint8_t> fields;
    places_.read_in_order(
        arrays_.triangles.size, [&](std::size_t /*first*/, std::span<const std::uint64_t> places) {
          assert(std::ranges::count(places, Scatter::missing) == 0);
          fields.clear();
          for (std::size_t first = 0; first < places.size(); first += step) {
            const packed::RunList runs(places.subspan(first, std::min(step, places.size() - first)));
            packed::LocatorBlock block{{}, runs.base(), file_.offset() + fields.size(), runs.width()};
            std::copy_n(runs.starts(), sizeof block.starts, block.starts);
            blocks.push_back(block);
            runs.append_fields_to(fields);
          }
          file_.append(std::as_bytes(std::span(fields)));
        });
    stored_.locator = file_.append_array(blocks);
  }

  const MeshView& mesh_;
  const rules::MeshArrays& arrays_;
  bool consumes_;
  FileWriter& file_;
  Scratch& scratch_;
  Scratch* room_;  ///< for arrays that grow with the mesh; null if it is small enough for memory
  io::prepared::StoredMesh& stored_;
  SpooledArray<BvhNode> nodes_{scratch_};
  SpooledArray<Slabs> slabs_{scratch_};
  SpooledArray<packed::MeshletEntry> meshlets_{scratch_};
  Scatter places_;
};

}  // namespace

void write_geometry(const MeshView& mesh, bool consumes, FileWriter& file, Scratch& scratch,
                    const Stage& stage, io::prepared::StoredMesh& stored) {
  assert(mesh.arrays.packed == nullptr);
  stored.vertex_count = static_cast<std::uint32_t>(mesh.arrays.positions.size);
  stored.triangle_count = static_cast<std::uint32_t>(mesh.arrays.triangles.size);
  GeometryWriter(mesh, consumes, file, scratch, stored).write(stage);
}

}  // namespace rastrum::preparing
