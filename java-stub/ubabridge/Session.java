package ubabridge;

import explicit.ConstructModel;
import explicit.DTMC;
import explicit.Model;
import explicit.StateModelChecker;
import java.io.File;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.Callable;
import param.Function;
import parser.Values;
import parser.ast.ModulesFile;
import parser.ast.PropertiesFile;
import prism.Interval;
import prism.ModelType;
import prism.Prism;
import prism.PrismException;
import prism.PrismPrintStreamLog;
import prism.PrismSettings;
import prism.RewardGenerator;
import simulator.ModulesFileModelGenerator;

/**
 * What Python calls. It holds one model at a time. Every method returns a report: "ok", "error", "limit" or "ask", a
 * space, and details. Arrays go through {@link Buffers}.
 */
public final class Session {
    /** Iterations times transitions. It only ends an iteration that rounding has stalled. */
    private static final long MOST_WORK = 50_000_000_000L;

    private final Prism prism = new Prism(new PrismPrintStreamLog(System.out));
    private final Buffers buffers;
    private final Deque<Evaluation> evaluations = new ArrayDeque<>();
    private Model<?> model;
    private RewardGenerator<?> rewards;
    private Merged merged;

    Session(Path folder) throws PrismException {
        buffers = new Buffers(folder);
        prism.setEngine(Prism.EXPLICIT);
        prism.setDoProbChecks(false); // Python checks the sums, with a tolerance.
    }

    static String report(Callable<Object> work) {
        try {
            return "ok " + work.call();
        } catch (PrismException failure) {
            return "error " + failure.getMessage();
        } catch (OutOfMemoryError failure) {
            return "limit out of memory";
        } catch (StackOverflowError failure) {
            return "limit out of stack";
        } catch (Throwable failure) {
            return "error " + failure;
        }
    }

    public String version() {
        return report(Prism::getVersion);
    }

    /** From a text that has no constants. Reports the number of states. */
    public String build(String text) {
        return report(() -> {
            ModulesFileModelGenerator<?> generator = load(text);
            return adopt(new ConstructModel(prism).constructModel(generator), generator);
        });
    }

    /** The same, where the buffers hold what was once exported from that text's model. */
    public String restore(String text) {
        return report(() -> {
            ModulesFileModelGenerator<?> generator = load(text);
            return adopt(Import.model(generator, buffers), generator);
        });
    }

    private ModulesFileModelGenerator<?> load(String text) throws PrismException {
        model = null;
        merged = null;
        prism.loadPRISMModel(prism.parseModelString(text));
        prism.setPRISMModelConstants(new Values(), false);
        return ModulesFileModelGenerator.create(prism.getPRISMModel(), prism);
    }

    /** The same from the buffers model.tra, model.lab, perhaps model.sta, and r0.srew, r0.trew and so on. */
    public String buildExplicit(boolean hasVariables, int rewardCount, boolean continuousTime) {
        return report(() -> {
            File states = hasVariables ? buffers.path("model.sta").toFile() : null;
            ModelType type = continuousTime ? ModelType.CTMC : ModelType.DTMC;
            prism.loadModelFromExplicitFiles(states, buffers.path("model.tra").toFile(), buffers.path("model.lab").toFile(),
                    rewardFiles(rewardCount, ".srew"), rewardFiles(rewardCount, ".trew"), type);
            prism.buildModel();
            return adopt(prism.getBuiltModelExplicit(), prism.getRewardGenerator());
        });
    }

    private List<File> rewardFiles(int count, String suffix) {
        List<File> files = new ArrayList<>();
        for (int index = 0; index < count; index++) {
            files.add(buffers.path("r" + index + suffix).toFile());
        }
        return files;
    }

    private int adopt(Model<?> built, RewardGenerator<?> generator) {
        model = built;
        merged = new Merged(built);
        rewards = generator;
        return model.getNumStates();
    }

    public String exportChain() {
        return report(() -> {
            Export.chain((DTMC<?>) model, buffers);
            Export.states(model.getInitialStates(), "init", buffers);
            Export.states(model.getDeadlockStates(), "deadlock", buffers);
            return "";
        });
    }

    public String exportActions() {
        return report(() -> {
            Export.actions((DTMC<?>) model, buffers);
            return "";
        });
    }

    /** Builds a text in rationals. Reports whether it has the same states as the model. */
    public String exportFractions(String text) {
        return report(() -> {
            ModulesFile parsed = prism.parseModelString(text);
            parsed.setSomeUndefinedConstants(new Values(), true);
            Model<Function> exact = new ConstructModel(prism)
                    .constructModel(ModulesFileModelGenerator.createForRationalFunctions(parsed, prism));
            Export.fractions((DTMC<Function>) exact, Function::asBigRational, buffers);
            return exact.getStatesList().toString().equals(model.getStatesList().toString());
        });
    }

    public String exportVariable(int index) {
        return report(() -> {
            Export.variable(model, index, buffers);
            return "";
        });
    }

    /** Starts on a whole property, with path probabilities from Python. */
    public String startProperty(String text) throws InterruptedException {
        return start(source -> {
            return resultText(result(PlugIn.checker(prism, merged, source), parseProperty(text)));
        });
    }

    /** Answers an "ask" of the innermost evaluation. */
    public String resume(boolean answered) throws InterruptedException {
        evaluations.peek().reply(answered);
        return next();
    }

    /** PRISM's own route. Reports the seconds and the result. */
    public String check(String text, double precision, String ltl2daTool, String ltl2daSyntax) throws InterruptedException {
        return start(source -> {
            PrismSettings settings = prism.getSettings();
            setIteration(precision);
            settings.set(PrismSettings.PRISM_LTL2DA_TOOL, ltl2daTool);
            settings.set(PrismSettings.PRISM_LTL2DA_SYNTAX, ltl2daSyntax);
            PropertiesFile file = parseProperty(text);
            merged.inPlaceOf(model);
            long begin = System.nanoTime();
            Object result = result(PlugIn.checker(prism, merged, null), file);
            return (System.nanoTime() - begin) / 1e9 + " " + resultText(result);
        });
    }

    private void setIteration(double tolerance) throws PrismException {
        PrismSettings settings = prism.getSettings();
        settings.set(PrismSettings.PRISM_TERM_CRIT_PARAM, tolerance);
        settings.set(PrismSettings.PRISM_MAX_ITERS, (int) Math.max(MOST_WORK / (model.getNumTransitions() + 100), 100_000));
    }

    private String start(Evaluation.Work work) throws InterruptedException {
        evaluations.push(new Evaluation(buffers, work));
        return next();
    }

    private String next() throws InterruptedException {
        String report = evaluations.peek().nextReport();
        if (!report.startsWith("ask ")) {
            evaluations.pop();
        }
        return report;
    }

    private PropertiesFile parseProperty(String text) throws PrismException {
        PropertiesFile file = prism.parsePropertiesString(text);
        file.setSomeUndefinedConstants(new Values());
        return file;
    }

    private Object result(StateModelChecker checker, PropertiesFile file) throws PrismException {
        return informed(checker, file).check(model, file.getProperty(0)).getResult();
    }

    private StateModelChecker informed(StateModelChecker checker, PropertiesFile file) throws PrismException {
        checker.setModelCheckingInfo(prism.getModelInfo(), file, rewards);
        return checker;
    }

    private static String resultText(Object result) throws Exception {
        if (result instanceof Exception) {
            throw (Exception) result;
        }
        return result instanceof Interval ? ((Interval) result).lower + " " + ((Interval) result).upper : String.valueOf(result);
    }
}
