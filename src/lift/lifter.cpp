#include "lift/lifter.hpp"

#include <cmath>
#include <cstring>
#include <numeric>

#include "checks.hpp"
#include "device/parallel.hpp"
#include "raster/optics.hpp"
#include "render/visibility.hpp"

namespace rastrum {
namespace {

std::size_t number_bytes(const Raster& raster) { return bytes_of(static_cast<rules::Number>(raster.type)); }

void require_raster(const Raster& raster, const std::string& name) {
  if (raster.data == nullptr || raster.size.width < 1 || raster.size.height < 1 || raster.channels < 1)
    throw InvalidArgument(name + " is empty");
  const auto type = static_cast<std::size_t>(raster.type);
  require(type <= static_cast<std::size_t>(NumberType::float64), "the type of " + name, "one of NumberType",
          static_cast<double>(type));
  if (std::bit_cast<std::uintptr_t>(raster.data) % number_bytes(raster) != 0)
    throw InvalidArgument(name + " is not aligned");
  for (const std::ptrdiff_t stride : raster.strides.value_or(std::array<std::ptrdiff_t, 3>{}))
    require(stride >= 0, "a stride of " + name, "0 or more", static_cast<double>(stride));
}

void require_view(const Camera& camera, const Raster& image, const Raster& weight, Reduce reduce) {
  require_raster(image, "the image");
  if (!fits_camera(image.size, camera)) {
    throw InvalidArgument("the image has " + size_text(image.size) +
                          " pixels, which are not the proportions of its camera's " +
                          size_text(camera.size()) + ". If it was stretched, resize the camera too");
  }
  require(reduce != Reduce::vote || image.channels == 1, "the channels of an image of labels", "1",
          image.channels);
  if (weight.data == nullptr) return;
  require_raster(weight, "the weight");
  if (weight.size != image.size || weight.channels != 1)
    throw InvalidArgument("the weight must have one channel, and the image's " + size_text(image.size) +
                          " pixels");
}

rules::DepthView depth_view(const SiteView& view, const Frame& frame, const float* pixel_weights) {
  const auto row = [&](int index) {
    const double* values = view.sites.world.rows[index];
    return narrowed(rules::Vec3d{values[0], values[1], values[2]});
  };
  return {(frame.depth.empty() ? frame.distance : frame.depth).data(),
          pixel_weights,
          view.viewer.width,
          view.viewer.height,
          {{row(0), row(1), row(2)}},
          !view.viewer.has_lens};
}

void encode_colors(LiftResult& result) {
  parallel_runs(result.weights.size(), grain::heavy_items, [&](std::size_t begin, std::size_t end) {
    for (std::size_t element = begin; element < end; ++element) {
      for (float& value : std::span(&result.values[element * result.channels], std::min(result.channels, 3)))
        value = srgb_byte_of(value);
    }
  });
}

}  // namespace

bool fits_camera(Size image, const Camera& camera) noexcept {
  const double width = camera.size().width, height = camera.size().height;
  // Some scale must give both sides, each to within a pixel of the smaller image.
  const double slack = std::max(1.0, image.width / width);
  return (image.width - slack) / width < (image.height + slack) / height &&
         (image.height - slack) / height < (image.width + slack) / width;
}

Lifter::Lifter(Engine& engine, const LiftOptions& options, std::uint32_t step)
    : engine_(engine), options_(options), step_(step) {
  assert(step != 0 && step % LiftSites::block == 0);
  const auto onto = static_cast<std::uint32_t>(options.onto),
             reduce = static_cast<std::uint32_t>(options.reduce);
  require(onto <= static_cast<std::uint32_t>(Elements::texels), "onto", "one of Elements", onto);
  require(reduce <= static_cast<std::uint32_t>(Reduce::vote), "reduce", "one of Reduce", reduce);
  require(options.padding >= 0, "padding", "0 or more", options.padding);
  require_size(options.texture_size);
  run([&](VisibilityQuery& query, const Engine::DrawView&) {
    sites_ = std::make_unique<LiftSites>(query.scene(), options);
  });
  layout_ = {onto, reduce, sites_->count(), 0, 0};
}

void Lifter::run(const Engine::QueryWork& work) {
  engine_.run_query(on_host_, [&](VisibilityQuery& query, const Engine::DrawView& draw) {
    if (!arrays_ || &arrays_->device != &query.device()) move_to(query.device());
    work(query, draw);
  });
}

void Lifter::move_to(ComputeDevice& device) {
  auto moved = std::make_unique<Arrays>(Arrays{device});
  if (arrays_ && arrays_->reducer) {
    std::vector<std::byte> state;
    arrays_->reducer->append_state(state);
    moved->reducer = reducer_on(device, layout_);
    moved->reducer->merge(state);
  }
  arrays_ = std::move(moved);
}

void Lifter::require_layout(const Layout& layout) const {
  if (!arrays_->reducer) return;
  require(layout.channels == layout_.channels, "the number of channels",
          "the " + std::to_string(layout_.channels) + " of the views before", layout.channels);
  if (layout != layout_) throw InvalidArgument("sRGB bytes cannot be mixed with other numbers");
}

std::unique_ptr<Reducer> Lifter::reducer_on(ComputeDevice& device, const Layout& layout) const {
  const auto task = [&] {
    return "for the sums of " + std::to_string(layout.channels) + " channels on " +
           std::to_string(layout.sites) + " elements";
  };
  return as_task(task, [&] {
    return make_reducer(options_.reduce, device, layout.sites, static_cast<int>(layout.channels), step_);
  });
}

Reducer& Lifter::reducer_for(const Layout& layout) {
  if (!arrays_->reducer) arrays_->reducer = reducer_on(arrays_->device, layout);
  layout_ = layout;
  return *arrays_->reducer;
}

rules::Picture Lifter::share_picture(const Raster& raster, const char* name, ImageCopy& copy) {
  const auto [width, height] = raster.size;
  const auto [row, column, channel] = raster.strides.value_or(
      std::array<std::ptrdiff_t, 3>{std::ptrdiff_t{width} * raster.channels, raster.channels, 1});
  const std::size_t numbers = (height - 1) * row + (width - 1) * column + (raster.channels - 1) * channel + 1;
  const std::span bytes(static_cast<const std::byte*>(raster.data), numbers * number_bytes(raster));
  const void* data = raster.data;
  if (raster.memory == Memory::host) {
    data = copy.uploaded.share(bytes);
  } else {
    engine_.compute_device().require_on_device(bytes, name);
    if (arrays_->device.is_host()) {
      copy.downloaded.resize(bytes.size());
      engine_.compute_device().download(copy.downloaded.data(), bytes.data(), bytes.size());
      data = copy.downloaded.data();
    }
  }
  return {data,   static_cast<rules::Number>(raster.type), width, raster.channels, row, column, channel,
          nullptr};
}

/// Null if every pixel has the weight 1.
const float* Lifter::weigh_pixels(const rules::Picture& picture, Size size, const Raster& weight) {
  const bool votes = options_.reduce == Reduce::vote;
  if (weight.data == nullptr && picture.number <= (votes ? rules::Number::int32 : rules::Number::int64))
    return nullptr;
  const rules::Picture given =
      weight.data == nullptr ? rules::Picture{} : share_picture(weight, "the weight", arrays_->given_weights);
  arrays_->device.for_each(
      static_cast<std::uint32_t>(size.area()),
      rules::WeighPixels{picture, given, votes, arrays_->pixel_weights.reserve(size.area()),
                         arrays_->device.fault_word()});
  if (votes && arrays_->device.take_fault(true) != no_fault)
    throw InvalidArgument("labels must be whole numbers below 2^31");
  return arrays_->pixel_weights.data();
}

/// Whether an element takes every pixel that shows it, and not only the four around its own place. A face
/// always does. A vertex does only in a vote, where more pixels make the label safer. Its mean must be the
/// value at the vertex itself, since that is what gives the picture back when it is interpolated across the
/// triangles.
bool Lifter::lets_sites_own_pixels() const {
  return options_.onto == Elements::faces ||
         (options_.onto == Elements::vertices && options_.reduce == Reduce::vote);
}

RenderOptions Lifter::drawing(const VisibilityQuery& query, const Camera& camera) const {
  Layer layers = optics_for_drawing(camera).wide ? Layer::distance : Layer::depth;
  if (lets_sites_own_pixels()) {
    layers = layers | Layer::ids | (options_.onto == Elements::vertices ? Layer::barycentrics : Layer::none) |
             (query.scene().scene().instances().size() > 1 ? Layer::instances : Layer::none);
  }
  return {.layers = layers,
          .cull = options_.cull,
          .alpha_cutoff = options_.alpha_cutoff,
          .point_size = options_.point_size,
          .point_radius = options_.point_radius};
}

rules::LooseRuns Lifter::link_runs(const SiteView& view, const Frame& frame) {
  assert(lets_sites_own_pixels() && !frame.ids.empty());
  const Size size = frame.ids.size();
  if (arrays_->shared_element_sites == nullptr)
    arrays_->shared_element_sites = arrays_->element_sites.share(sites_->element_sites());
  rules::LooseRuns loose{};
  if (!arrays_->device.is_host())
    loose = {arrays_->site_runs.filled(layout_.sites, 0), arrays_->large_numbers.reserve(layout_.sites),
             arrays_->loose_runs.reserve(size.area()), arrays_->loose_counts.filled(1, 0)};
  arrays_->device.for_each(
      static_cast<std::uint32_t>(divide_up(size.width, rules::LinkRuns::segment) * size.height),
      rules::LinkRuns{view.sites, static_cast<std::uint32_t>(size.width), frame.ids.data(),
                      frame.instances.data(), reinterpret_cast<const rules::Vec3*>(frame.barycentrics.data()),
                      arrays_->shared_element_sites, arrays_->first_runs.filled(layout_.sites, 0xFF),
                      arrays_->runs.reserve(size.area()), loose});
  return loose;
}

/// Finds the taps of the sites of some blocks, and returns whether each is seen.
const std::uint8_t* Lifter::look_at(Sighting& s, std::span<const std::uint32_t> blocks, bool is_step) {
  static_assert(static_cast<int>(Elements::texels) == static_cast<int>(rules::SiteKind::listed),
                "the two lists are the same");
  const SharedSites::Addresses sites =
      arrays_->sites.share(s.query.scene(), *sites_, blocks, s.options.poses);
  const SiteView view =
      s.query.begin(s.camera, s.options, static_cast<rules::SiteKind>(options_.onto), sites.points);
  if (lets_sites_own_pixels() && !std::exchange(s.is_linked, true)) s.found.loose = link_runs(view, s.frame);
  const std::uint32_t* first_runs = lets_sites_own_pixels() ? arrays_->first_runs.data() : nullptr;
  if (first_runs != nullptr && is_step) {
    std::uint32_t* own = arrays_->step_runs.reserve(view.count);
    for (const std::uint32_t b : blocks)
      own = std::copy_n(first_runs + std::size_t{b} * LiftSites::block, sites_->count_in(b), own);
    first_runs = arrays_->step_runs.data();
  }
  arrays_->device.for_each(view.count, rules::FindTaps{view.sites, view.viewer, view.samples, sites.patches,
                                                       depth_view(view, s.frame, s.found.pixel_weights),
                                                       first_runs, arrays_->taps.reserve(view.count)});
  return s.query.judge(view, 0).data();
}

void Lifter::look_at_once(Sighting& s) {
  s.found.seen = look_at(s, sites_->all_blocks(), false);
  s.found.taps = arrays_->taps.data();
  if (options_.reduce == Reduce::vote) s.tapped = s.query.sample_count();
}

/// Only the taps of the sites that are seen outlast their step.
void Lifter::look_in_steps(Sighting& s) {
  assert(arrays_->device.is_host());
  constexpr std::size_t block = LiftSites::block;
  // Poses move the sites out of their boxes.
  const std::vector<std::uint32_t> all =
      s.options.poses.empty() ? sites_->blocks_in_view(s.camera) : sites_->all_blocks();
  std::uint8_t* seen = arrays_->seen.filled(layout_.sites, 0);
  std::uint32_t* places = arrays_->first_runs.reserve(layout_.sites);
  // Pages that are never written take no memory.
  rules::Taps* kept = arrays_->seen_taps.reserve(all.size() * block);
  for (std::span rest(all); !rest.empty();) {
    const auto blocks = rest.first(std::min(rest.size(), step_ / block));
    rest = rest.subspan(blocks.size());
    const std::uint8_t* seen_in_step = look_at(s, blocks, true);
    const rules::Taps* taps = arrays_->taps.data();
    std::vector<std::uint64_t> firsts;
    for (std::size_t i = 0; i < blocks.size(); ++i)
      s.tapped =
          std::accumulate(seen_in_step + i * block, seen_in_step + i * block + sites_->count_in(blocks[i]),
                          firsts.emplace_back(s.tapped));
    parallel_runs(blocks.size(), grain::light_items / block, [&](std::size_t begin, std::size_t end) {
      for (std::size_t i = begin, next = firsts[begin]; i < end; ++i) {
        for (std::size_t nth = 0, site = blocks[i] * block; nth < sites_->count_in(blocks[i]);
             ++nth, ++site) {
          if (seen_in_step[i * block + nth] == 0) continue;
          seen[site] = 1;
          places[site] = static_cast<std::uint32_t>(next);
          kept[next++] = taps[i * block + nth];
        }
      }
    });
  }
  s.found.seen = seen;
  s.found.taps = kept;
  s.found.tap_places = places;
}

void Lifter::add(const Camera& given, const Raster& image, const Raster& weight,
                 std::span<const InstancePose> poses) {
  require_view(given, image, weight, options_.reduce);
  const Camera camera = given.resized(image.size);
  const bool has_bytes = image.type == NumberType::uint8;
  const bool is_srgb = options_.reduce != Reduce::vote &&
                       options_.srgb.value_or(has_bytes && (image.channels == 3 || image.channels == 4));
  if (is_srgb && !has_bytes) throw InvalidArgument("only an image of bytes can be taken as sRGB");
  run([&](VisibilityQuery& query, const Engine::DrawView& draw) {
    const Layout layout{layout_.onto, layout_.reduce, layout_.sites,
                        static_cast<std::uint32_t>(image.channels), is_srgb ? 1U : 0U};
    require_layout(layout);
    require_poses(poses, query.scene().scene().instances().size(), 1);

    // Draw the view, and bring its image to the device.
    RenderOptions options = drawing(query, camera);
    options.poses = poses;
    const Frame frame = draw(camera, options);
    rules::Picture picture = share_picture(image, "the image", arrays_->image);
    if (is_srgb) picture.to_linear = arrays_->to_linear.share(color_tables().to_linear);
    const float* pixel_weights = weigh_pixels(picture, image.size, weight);

    // Find the pixels of each site, and whether it is seen.
    Sighting sighting{query, camera, options, frame, {picture, pixel_weights}};
    arrays_->device.is_host() && layout_.sites > step_ ? look_in_steps(sighting) : look_at_once(sighting);

    // Join them with those of the views before.
    rules::LiftView& found = sighting.found;
    found.first_runs = lets_sites_own_pixels() ? arrays_->first_runs.data() : nullptr;
    found.runs = arrays_->runs.data();
    reducer_for(layout).add(
        found, found.loose.counts != nullptr ? arrays_->loose_counts.at(0) : rules::LooseRuns::Counts{},
        4 * sighting.tapped + (lets_sites_own_pixels() ? image.size.area() : 0));
  });
}

LiftResult Lifter::result() const {
  const bool is_texture = options_.onto == Elements::texels;
  LiftResult result{options_.onto, is_texture ? options_.texture_size : Size{}};
  engine_.run_query(on_host_, [&](VisibilityQuery&, const Engine::DrawView&) {
    const std::size_t elements = is_texture ? options_.texture_size.area() : layout_.sites;
    result.channels = std::max(static_cast<int>(layout_.channels), 1);
    result.weights.assign(elements, 0);
    options_.reduce == Reduce::vote ? result.labels.assign(elements, -1)
                                    : result.values.assign(elements * result.channels, 0);
    if (arrays_->reducer) arrays_->reducer->report(sites_->elements(), result);
    if (layout_.is_srgb != 0) encode_colors(result);
    if (is_texture) pad_charts(result, sites_->elements(), options_.padding);
  });
  return result;
}

std::vector<std::byte> Lifter::partial() const {
  std::vector<std::byte> bytes(sizeof layout_);
  engine_.run_query(on_host_, [&](VisibilityQuery&, const Engine::DrawView&) {
    std::memcpy(bytes.data(), &layout_, sizeof layout_);
    if (arrays_->reducer) arrays_->reducer->append_state(bytes);
  });
  return bytes;
}

void Lifter::merge(std::span<const std::byte> partial) {
  Layout layout{};
  if (partial.size() < sizeof layout) throw InvalidArgument("the partial result is cut short");
  std::memcpy(&layout, partial.data(), sizeof layout);
  run([&](VisibilityQuery&, const Engine::DrawView&) {
    const bool holds_records =
        options_.reduce == Reduce::vote || std::uint64_t{layout.sites} * layout.channels <= partial.size();
    if (layout.onto != layout_.onto || layout.reduce != layout_.reduce || layout.sites != layout_.sites ||
        !holds_records)
      throw InvalidArgument("the partial result is of another scene or other options, or is cut short");
    if (layout.channels == 0) return;
    require_layout(layout);
    reducer_for(layout).merge(partial.subspan(sizeof layout));
  });
}

}  // namespace rastrum
