package ubabridge;

import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.BitSet;

/** Arrays as little-endian byte buffers in files. Py4J itself would send them as Base64 text. */
final class Buffers {
    private static final int CHUNK = 1 << 17;

    private final Path folder;

    Buffers(Path folder) {
        this.folder = folder;
    }

    Path path(String name) {
        return folder.resolve(name);
    }

    void write(String name, int[] values) throws IOException {
        write(name, values.length, Integer.BYTES, (buffer, from, count) -> buffer.asIntBuffer().put(values, from, count));
    }

    void write(String name, double[] values) throws IOException {
        write(name, values.length, Double.BYTES, (buffer, from, count) -> buffer.asDoubleBuffer().put(values, from, count));
    }

    void write(String name, BitSet bits) throws IOException {
        Files.write(path(name), bits.toByteArray());
    }

    BitSet readBits(String name) throws IOException {
        return BitSet.valueOf(Files.readAllBytes(path(name)));
    }

    private ByteBuffer read(String name) throws IOException {
        return ByteBuffer.wrap(Files.readAllBytes(path(name))).order(ByteOrder.LITTLE_ENDIAN);
    }

    int[] readInts(String name) throws IOException {
        ByteBuffer buffer = read(name);
        int[] values = new int[buffer.remaining() / Integer.BYTES];
        buffer.asIntBuffer().get(values);
        return values;
    }

    double[] readDoubles(String name) throws IOException {
        ByteBuffer buffer = read(name);
        double[] values = new double[buffer.remaining() / Double.BYTES];
        buffer.asDoubleBuffer().get(values);
        return values;
    }

    private interface Filler {
        void fill(ByteBuffer buffer, int from, int count);
    }

    private void write(String name, int length, int width, Filler filler) throws IOException {
        ByteBuffer buffer = ByteBuffer.allocate(Math.min(length, CHUNK) * width).order(ByteOrder.LITTLE_ENDIAN);
        try (FileChannel file = FileChannel.open(
                path(name), StandardOpenOption.CREATE, StandardOpenOption.WRITE, StandardOpenOption.TRUNCATE_EXISTING)) {
            for (int from = 0; from < length; from += CHUNK) {
                int count = Math.min(length - from, CHUNK);
                buffer.clear();
                filler.fill(buffer, from, count);
                buffer.limit(count * width);
                while (buffer.hasRemaining()) {
                    file.write(buffer);
                }
            }
        }
    }
}
