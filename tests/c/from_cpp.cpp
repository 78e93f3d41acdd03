// Builds and queries an index from C++, and prints the position of the minimum.
#include <nsvindex.h>

#include <iostream>
#include <memory>
#include <string>
#include <vector>

int main() {
    const std::vector<double> values{5, 4, 5, 3, 1, 2, 6, 3, 4, 1};
    std::string bytes;
    nsv_write_fn write = [](void *output, const void *data, size_t size) {
        static_cast<std::string *>(output)->append(static_cast<const char *>(data), size);
        return 0;
    };

    nsv_builder *builder;
    if (nsv_builder_new(NSV_FLOAT64, NSV_BOTH, 0, nullptr, 0, write, &bytes, &builder, nullptr))
        return 1;
    std::unique_ptr<nsv_builder, void (*)(nsv_builder *)> building(builder, nsv_builder_free);
    if (nsv_builder_append(builder, values.data(), nullptr, values.size(), nullptr)) return 1;
    if (nsv_builder_finish(builder, nullptr)) return 1;

    nsv_index *index;
    if (nsv_open_memory(bytes.data(), bytes.size(), &index, nullptr)) return 1;
    std::unique_ptr<nsv_index, void (*)(nsv_index *)> reading(index, nsv_close);
    int64_t answer;
    if (nsv_extreme(index, NSV_MIN, 0, nsv_length(index), 1, &answer, nullptr)) return 1;
    std::cout << answer << '\n';
}
