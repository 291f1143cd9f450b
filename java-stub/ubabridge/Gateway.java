package ubabridge;

import java.io.BufferedReader;
import java.io.File;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.PrintStream;
import java.net.InetAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.Path;
import py4j.GatewayServer;

/** Serves one {@link Session} to the Python process that started this JVM, and ends with that process. */
public final class Gateway {
    private Gateway() {}

    /** The argument is a private folder for buffers. The token comes on standard input, where no one else sees it. */
    public static void main(String[] arguments) throws Exception {
        Path folder = Path.of(arguments[0]);
        BufferedReader input = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
        String token = input.readLine();
        if (token == null || token.isEmpty()) {
            end(folder);
        }
        ProcessHandle.current().parent().ifPresent(parent -> parent.onExit().thenRun(() -> end(folder)));

        PrintStream handshake = System.out;
        System.setOut(new PrintStream(new FileOutputStream(folder.resolve("prism.log").toFile(), true), true));
        GatewayServer server = new GatewayServer.GatewayServerBuilder(new Session(folder))
                .javaAddress(InetAddress.getByName("127.0.0.1")).javaPort(0).authToken(token).build();
        server.start();
        handshake.println("port " + server.getListeningPort());
        handshake.flush();
        try {
            while (input.read() >= 0) {
                // The pipe closes when Python ends, however it ends.
            }
        } catch (IOException closed) {
            // The same.
        } finally {
            end(folder);
        }
    }

    private static void end(Path folder) {
        try {
            ProcessHandle.current().descendants().forEach(ProcessHandle::destroyForcibly);
            File[] files = folder.toFile().listFiles();
            for (File file : files == null ? new File[0] : files) {
                file.delete();
            }
            folder.toFile().delete();
        } finally {
            Runtime.getRuntime().halt(0);
        }
    }
}
