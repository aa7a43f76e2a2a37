#include "support/llvmpipe.hpp"

#define GL_GLEXT_PROTOTYPES
#include <GL/osmesa.h>

#include <algorithm>
#include <array>
#include <glm/gtc/type_ptr.hpp>

#include "scene/bounds.hpp"

namespace rastrum::support {
namespace {

// libOSMesa exports few of OpenGL's functions by name.
#define RASTRUM_GL(name) reinterpret_cast<decltype(&(name))>(OSMesaGetProcAddress(#name))

using Output = Llvmpipe::Output;

constexpr const char* plain_vertices = R"(
  uniform mat4 m;
  layout(location = 0) in vec3 p;
  void main() { gl_Position = m * vec4(p, 1); })";

constexpr const char* lit_vertices = R"(
  uniform mat4 m;
  uniform mat3 to_camera;
  layout(location = 0) in vec3 p;
  layout(location = 1) in vec3 given_normal;
  layout(location = 2) in vec2 given_uv;
  out vec3 normal;
  out vec2 uv;
  void main() {
    gl_Position = m * vec4(p, 1);
    normal = to_camera * given_normal;
    uv = vec2(given_uv.x, 1 - given_uv.y);
  })";

constexpr const char* lit_fragments = R"(
  uniform sampler2D image;
  in vec3 normal;
  in vec2 uv;
  out vec4 color;
  void main() {
    vec3 n = normalize(gl_FrontFacing ? normal : -normal);
    float highlight = max(dot(n, vec3(-0.3167, 0.3393, 0.8858)), 0);
    for (int i = 0; i < 5; ++i) highlight *= highlight;
    vec3 lights = vec3(0.92, 0.89, 0.84) * max(dot(n, vec3(-0.561, 0.601, 0.569)), 0) +
                  vec3(0.15, 0.18, 0.23) * max(dot(n, vec3(0.811, -0.051, 0.583)), 0) +
                  (0.07 + 0.04 * n.y + 0.06 * max(n.z, 0));
    vec4 base = BASE;
    if (CUTOFF > 0 && base.a < CUTOFF) discard;
    color = vec4(base.rgb * lights + 0.07 * highlight, 1);
  })";

GLuint make_program(Output output, bool textured, float cutoff) {
  const GLuint program = RASTRUM_GL(glCreateProgram)();
  const auto add = [&](GLenum kind, const char* body) {
    const GLuint shader = RASTRUM_GL(glCreateShader)(kind);
    const std::string head = "#version 330\n#define CUTOFF " + std::to_string(cutoff) + "\n#define BASE ";
    const std::array parts{head.c_str(), textured ? "texture(image, uv)\n" : "vec4(0.66, 0.56, 0.44, 1)\n",
                           body};
    RASTRUM_GL(glShaderSource)(shader, parts.size(), parts.data(), nullptr);
    RASTRUM_GL(glCompileShader)(shader);
    RASTRUM_GL(glAttachShader)(program, shader);
  };
  const char* unlit =
      output == Output::depth ? "void main() {}" : "out int id; void main() { id = gl_PrimitiveID; }";
  add(GL_VERTEX_SHADER, output == Output::picture ? lit_vertices : plain_vertices);
  add(GL_FRAGMENT_SHADER, output == Output::picture ? lit_fragments : unlit);
  RASTRUM_GL(glLinkProgram)(program);
  return program;
}

/// Trilinear, in linear light.
void upload_texture(const Image<Color>& image) {
  RASTRUM_GL(glTexImage2D)
  (GL_TEXTURE_2D, 0, GL_SRGB8_ALPHA8, image.width(), image.height(), 0, GL_RGBA, GL_UNSIGNED_BYTE,
   image.data());
  RASTRUM_GL(glGenerateMipmap)(GL_TEXTURE_2D);
  RASTRUM_GL(glTexParameteri)(GL_TEXTURE_2D, GL_TEXTURE_MIN_FILTER, GL_LINEAR_MIPMAP_LINEAR);
}

void attach_target(GLenum attachment, GLenum format, Size size) {
  GLuint target = 0;
  RASTRUM_GL(glGenRenderbuffers)(1, &target);
  RASTRUM_GL(glBindRenderbuffer)(GL_RENDERBUFFER, target);
  RASTRUM_GL(glRenderbufferStorage)(GL_RENDERBUFFER, format, size.width, size.height);
  RASTRUM_GL(glFramebufferRenderbuffer)(GL_FRAMEBUFFER, attachment, GL_RENDERBUFFER, target);
}

template <class T>
void upload_buffer(GLenum kind, const std::vector<T>& values) {
  GLuint buffer = 0;
  RASTRUM_GL(glGenBuffers)(1, &buffer);
  RASTRUM_GL(glBindBuffer)(kind, buffer);
  RASTRUM_GL(glBufferData)
  (kind, static_cast<GLsizeiptr>(values.size() * sizeof(T)), values.data(), GL_STATIC_DRAW);
}

template <class Vector>
void upload_attribute(GLuint location, const std::vector<Vector>& values) {
  if (values.empty()) return;
  upload_buffer(GL_ARRAY_BUFFER, values);
  RASTRUM_GL(glVertexAttribPointer)(location, Vector::length(), GL_FLOAT, GL_FALSE, 0, nullptr);
  RASTRUM_GL(glEnableVertexAttribArray)(location);
}

}  // namespace

struct Llvmpipe::State {
  Scene scene;
  Size size;
  Output output;
  std::shared_ptr<osmesa_context> context = {};
  std::array<std::uint8_t, 4> window{};
  std::vector<GLuint> arrays = {};
  GLint matrix = 0, normal_matrix = 0;
  Image<Color> picture = {};  ///< from the bottom row
  glm::dmat4 projection{1.0};

  void make_current() {
    if (!context || OSMesaMakeCurrent(context.get(), window.data(), GL_UNSIGNED_BYTE, 1, 1) == 0)
      throw Error("OSMesa has no OpenGL 3.3 context");
  }
};

Llvmpipe::Llvmpipe(const Scene& scene, Size size, Output output)
    : state_(std::make_unique<State>(State{scene, size, output})) {
  State& s = *state_;
  const std::array<int, 9> wishes{OSMESA_FORMAT,
                                  OSMESA_RGBA,
                                  OSMESA_PROFILE,
                                  OSMESA_CORE_PROFILE,
                                  OSMESA_CONTEXT_MAJOR_VERSION,
                                  3,
                                  OSMESA_CONTEXT_MINOR_VERSION,
                                  3,
                                  0};
  s.context = {OSMesaCreateContextAttribs(wishes.data(), nullptr), OSMesaDestroyContext};
  s.make_current();
  GLuint framebuffer = 0;
  RASTRUM_GL(glGenFramebuffers)(1, &framebuffer);
  RASTRUM_GL(glBindFramebuffer)(GL_FRAMEBUFFER, framebuffer);
  attach_target(GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT32F, size);
  const bool has_color = output != Output::depth;
  if (has_color)
    attach_target(GL_COLOR_ATTACHMENT0, output == Output::picture ? GL_SRGB8_ALPHA8 : GL_R32I, size);
  RASTRUM_GL(glDrawBuffer)(has_color ? GL_COLOR_ATTACHMENT0 : GL_NONE);
  RASTRUM_GL(glReadBuffer)(has_color ? GL_COLOR_ATTACHMENT0 : GL_NONE);
  const std::vector<Material>& materials = scene.mesh(0).materials;
  const bool textured = output == Output::picture && !materials.empty() && !materials[0].texture.empty();
  if (textured) upload_texture(materials[0].texture);
  if (output == Output::picture) s.picture = Image<Color>(size);
  RASTRUM_GL(glEnable)(GL_FRAMEBUFFER_SRGB);
  RASTRUM_GL(glClearColor)(1, 1, 1, 1);
  const GLuint program = make_program(output, textured, textured ? materials[0].alpha_cutoff : 0);
  RASTRUM_GL(glUseProgram)(program);
  s.matrix = RASTRUM_GL(glGetUniformLocation)(program, "m");
  s.normal_matrix = RASTRUM_GL(glGetUniformLocation)(program, "to_camera");
  RASTRUM_GL(glViewport)(0, 0, size.width, size.height);
  RASTRUM_GL(glEnable)(GL_DEPTH_TEST);
  // Reversed depth in [0, 1] is as precise as rastrum's.
  RASTRUM_GL(glClipControl)(GL_LOWER_LEFT, GL_ZERO_TO_ONE);
  RASTRUM_GL(glDepthFunc)(GL_GREATER);
  RASTRUM_GL(glClearDepth)(0);
  s.arrays.resize(scene.mesh_count());
  RASTRUM_GL(glGenVertexArrays)(static_cast<GLsizei>(s.arrays.size()), s.arrays.data());
  for (std::size_t m = 0; m < s.arrays.size(); ++m) {
    RASTRUM_GL(glBindVertexArray)(s.arrays[m]);
    upload_buffer(GL_ELEMENT_ARRAY_BUFFER, scene.mesh(m).triangles);
    upload_attribute(0, scene.mesh(m).positions);
    if (output == Output::picture) upload_attribute(1, scene.mesh(m).normals);
    if (textured) upload_attribute(2, scene.mesh(m).texcoords);
  }
  if (RASTRUM_GL(glGetError)() != GL_NO_ERROR) throw Error("OpenGL could not take the scene");
}

Llvmpipe::~Llvmpipe() = default;

void Llvmpipe::draw(const Camera& camera, double near, double far) {
  State& s = *state_;
  if (OSMesaGetCurrentContext() != s.context.get()) s.make_current();
  static const auto set_matrix = RASTRUM_GL(glUniformMatrix4fv);
  static const auto bind = RASTRUM_GL(glBindVertexArray);
  static const auto draw_elements = RASTRUM_GL(glDrawElements);
  static const auto clear = RASTRUM_GL(glClear);
  static const auto finish = RASTRUM_GL(glFinish);
  const std::array<GLint, 4> no_id{-1};
  if (s.output == Output::depth_and_ids) RASTRUM_GL(glClearBufferiv)(GL_COLOR, 0, no_id.data());
  clear(GL_DEPTH_BUFFER_BIT | (s.output == Output::picture ? GL_COLOR_BUFFER_BIT : 0));
  s.projection = camera.projection_matrix(near, far, ClipDepth::one_to_zero);
  for (const Instance& instance : s.scene.instances()) {
    const glm::dmat4 matrix = s.projection * camera.view_matrix() * placement_of(s.scene, instance);
    // As any OpenGL program with many instances would.
    if (!project_bounds(matrix, s.size, s.scene.mesh_bounds(instance.mesh), ClipDepth::one_to_zero).visible)
      continue;
    set_matrix(s.matrix, 1, GL_FALSE, glm::value_ptr(glm::mat4(matrix)));
    bind(s.arrays[instance.mesh]);
    if (s.output == Output::picture) {
      const glm::mat3 normal_matrix(camera.view_matrix() * instance.transform);
      RASTRUM_GL(glUniformMatrix3fv)(s.normal_matrix, 1, GL_FALSE, glm::value_ptr(normal_matrix));
    }
    const Mesh& mesh = s.scene.mesh(instance.mesh);
    if (mesh.triangles.empty()) {
      RASTRUM_GL(glDrawArrays)(GL_POINTS, 0, static_cast<GLsizei>(mesh.positions.size()));
    } else {
      draw_elements(GL_TRIANGLES, static_cast<GLsizei>(3 * mesh.triangles.size()), GL_UNSIGNED_INT, nullptr);
    }
  }
  if (s.output == Output::picture)
    RASTRUM_GL(glReadPixels)(0, 0, s.size.width, s.size.height, GL_RGBA, GL_UNSIGNED_BYTE, s.picture.data());
  finish();
}

Frame Llvmpipe::read() const {
  State& s = *state_;
  s.make_current();
  const bool with_ids = s.output == Output::depth_and_ids;
  Frame frame{.color = Image<Color>(s.picture.size()),
              .depth = Image<float>(s.size),
              .ids = Image<std::int32_t>(with_ids ? s.size : Size{})};
  for (int row = 0; row < s.size.height; ++row) {
    const int from_bottom = s.size.height - 1 - row;
    RASTRUM_GL(glReadPixels)
    (0, from_bottom, s.size.width, 1, GL_DEPTH_COMPONENT, GL_FLOAT, &frame.depth.at(0, row));
    if (!s.picture.empty()) std::copy_n(&s.picture.at(0, from_bottom), s.size.width, &frame.color.at(0, row));
    if (with_ids) RASTRUM_GL(glReadPixels)
    (0, from_bottom, s.size.width, 1, GL_RED_INTEGER, GL_INT, &frame.ids.at(0, row));
  }
  for (float& depth : frame.depth.pixels())
    depth = depth == 0 ? 0 : static_cast<float>(distance_from_ndc(s.projection, depth));
  return frame;
}

}  // namespace rastrum::support
