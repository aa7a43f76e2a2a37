#include "support/llvmpipe.hpp"

#define GL_GLEXT_PROTOTYPES
#include <GL/osmesa.h>

#include <array>
#include <glm/gtc/type_ptr.hpp>

#include "scene/bounds.hpp"

namespace rastrum::support {
namespace {

// libOSMesa exports few of OpenGL's functions by name.
#define RASTRUM_GL(name) reinterpret_cast<decltype(&(name))>(OSMesaGetProcAddress(#name))

GLuint make_program(bool with_ids) {
  const GLuint program = RASTRUM_GL(glCreateProgram)();
  const auto add = [&](GLenum kind, const char* source) {
    const GLuint shader = RASTRUM_GL(glCreateShader)(kind);
    RASTRUM_GL(glShaderSource)(shader, 1, &source, nullptr);
    RASTRUM_GL(glCompileShader)(shader);
    RASTRUM_GL(glAttachShader)(program, shader);
  };
  add(GL_VERTEX_SHADER,
      "#version 330\nuniform mat4 m; layout(location = 0) in vec3 p; void main() { gl_Position = m * vec4(p, "
      "1); }");
  add(GL_FRAGMENT_SHADER, with_ids ? "#version 330\nout int id; void main() { id = gl_PrimitiveID; }"
                                   : "#version 330\nvoid main() {}");
  RASTRUM_GL(glLinkProgram)(program);
  return program;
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

}  // namespace

struct Llvmpipe::State {
  Scene scene;
  Size size;
  bool with_ids;
  std::shared_ptr<osmesa_context> context = {};
  std::array<std::uint8_t, 4> window{};
  std::vector<GLuint> arrays = {};
  GLint matrix = 0;
  glm::dmat4 projection{1.0};
};

Llvmpipe::Llvmpipe(const Scene& scene, Size size, bool with_ids)
    : state_(std::make_unique<State>(State{scene, size, with_ids})) {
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
  if (!s.context || OSMesaMakeCurrent(s.context.get(), s.window.data(), GL_UNSIGNED_BYTE, 1, 1) == 0)
    throw Error("OSMesa has no OpenGL 3.3 context");
  GLuint framebuffer = 0;
  RASTRUM_GL(glGenFramebuffers)(1, &framebuffer);
  RASTRUM_GL(glBindFramebuffer)(GL_FRAMEBUFFER, framebuffer);
  attach_target(GL_DEPTH_ATTACHMENT, GL_DEPTH_COMPONENT32F, size);
  if (with_ids) attach_target(GL_COLOR_ATTACHMENT0, GL_R32I, size);
  RASTRUM_GL(glDrawBuffer)(with_ids ? GL_COLOR_ATTACHMENT0 : GL_NONE);
  RASTRUM_GL(glReadBuffer)(with_ids ? GL_COLOR_ATTACHMENT0 : GL_NONE);
  const GLuint program = make_program(with_ids);
  RASTRUM_GL(glUseProgram)(program);
  s.matrix = RASTRUM_GL(glGetUniformLocation)(program, "m");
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
    upload_buffer(GL_ARRAY_BUFFER, scene.mesh(m).positions);
    upload_buffer(GL_ELEMENT_ARRAY_BUFFER, scene.mesh(m).triangles);
    RASTRUM_GL(glVertexAttribPointer)(0, 3, GL_FLOAT, GL_FALSE, 0, nullptr);
    RASTRUM_GL(glEnableVertexAttribArray)(0);
  }
  if (RASTRUM_GL(glGetError)() != GL_NO_ERROR) throw Error("OpenGL could not take the scene");
}

Llvmpipe::~Llvmpipe() = default;

void Llvmpipe::draw(const Camera& camera, double near, double far) {
  State& s = *state_;
  static const auto set_matrix = RASTRUM_GL(glUniformMatrix4fv);
  static const auto bind = RASTRUM_GL(glBindVertexArray);
  static const auto draw_elements = RASTRUM_GL(glDrawElements);
  static const auto clear = RASTRUM_GL(glClear);
  static const auto finish = RASTRUM_GL(glFinish);
  const std::array<GLint, 4> no_id{-1};
  if (s.with_ids) RASTRUM_GL(glClearBufferiv)(GL_COLOR, 0, no_id.data());
  clear(GL_DEPTH_BUFFER_BIT);
  s.projection = camera.projection_matrix(near, far, ClipDepth::one_to_zero);
  for (const Instance& instance : s.scene.instances()) {
    const glm::dmat4 matrix = s.projection * camera.view_matrix() * placement_of(s.scene, instance);
    // As any OpenGL program with many instances would.
    if (!project_bounds(matrix, s.size, s.scene.mesh_bounds(instance.mesh), ClipDepth::one_to_zero).visible)
      continue;
    set_matrix(s.matrix, 1, GL_FALSE, glm::value_ptr(glm::mat4(matrix)));
    bind(s.arrays[instance.mesh]);
    draw_elements(GL_TRIANGLES, static_cast<GLsizei>(3 * s.scene.mesh(instance.mesh).triangles.size()),
                  GL_UNSIGNED_INT, nullptr);
  }
  finish();
}

Frame Llvmpipe::read() const {
  const State& s = *state_;
  Frame frame{.depth = Image<float>(s.size), .ids = Image<std::int32_t>(s.with_ids ? s.size : Size{})};
  for (int row = 0; row < s.size.height; ++row) {
    const int from_bottom = s.size.height - 1 - row;
    RASTRUM_GL(glReadPixels)
    (0, from_bottom, s.size.width, 1, GL_DEPTH_COMPONENT, GL_FLOAT, &frame.depth.at(0, row));
    if (s.with_ids) RASTRUM_GL(glReadPixels)
    (0, from_bottom, s.size.width, 1, GL_RED_INTEGER, GL_INT, &frame.ids.at(0, row));
  }
  for (float& depth : frame.depth.pixels())
    depth = depth == 0 ? 0 : static_cast<float>(distance_from_ndc(s.projection, depth));
  return frame;
}

}  // namespace rastrum::support
