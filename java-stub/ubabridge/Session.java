package ubabridge;

import explicit.ConstructModel;
import explicit.DTMC;
import explicit.Model;
import explicit.StateModelChecker;
import explicit.StateValues;
import java.io.File;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.BitSet;
import java.util.Deque;
import java.util.concurrent.Callable;
import param.BigRational;
import param.Function;
import parser.Values;
import parser.ast.ModulesFile;
import parser.ast.PropertiesFile;
import parser.type.TypeBool;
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
    private final Prism prism = new Prism(new PrismPrintStreamLog(System.out));
    private final Buffers buffers;
    private final Deque<Evaluation> evaluations = new ArrayDeque<>();
    private Model<?> model;
    private RewardGenerator<?> rewards;
    private String modelText;
    private String constants;

    Session(Path folder) throws PrismException {
        buffers = new Buffers(folder);
        prism.setEngine(Prism.EXPLICIT);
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

    /** The constants are lines of name, type and value. Reports the model's type. */
    public String parse(String text, String definitions) {
        return report(() -> {
            model = null;
            ModulesFile parsed = prism.parseModelString(text);
            prism.loadPRISMModel(parsed);
            prism.setPRISMModelConstants(values(definitions, false), false);
            modelText = text;
            constants = definitions;
            return parsed.getModelType().name();
        });
    }

    /** From the buffers model.tra, model.lab and perhaps model.sta. */
    public String parseExplicit(boolean hasVariables, boolean continuousTime) {
        return report(() -> {
            File states = hasVariables ? buffers.path("model.sta").toFile() : null;
            ModelType type = continuousTime ? ModelType.CTMC : ModelType.DTMC;
            prism.loadModelFromExplicitFiles(states, buffers.path("model.tra").toFile(), buffers.path("model.lab").toFile(),
                    new ArrayList<>(), new ArrayList<>(), type);
            modelText = null;
            return type.name();
        });
    }

    /** As a fraction where PRISM can compute one. */
    public String constant(String name) {
        return report(() -> {
            try {
                return exactModulesFile().getConstantValues().getValueOf(name);
            } catch (PrismException inexact) {
                return prism.getModelInfo().getConstantValues().getValueOf(name);
            }
        });
    }

    /** Reports the number of states; the initial ones are in a buffer. */
    public String build() {
        return report(() -> {
            if (modelText == null) {
                prism.buildModel();
                model = prism.getBuiltModelExplicit();
                rewards = prism.getRewardGenerator();
            } else {
                RangeCheckedGenerator generator = new RangeCheckedGenerator(prism.getPRISMModel(), prism);
                model = new ConstructModel(prism).constructModel(generator);
                rewards = generator;
            }
            Export.initialStates(model, buffers);
            return model.getNumStates();
        });
    }

    public String exportChain() {
        return report(() -> {
            Export.chain((DTMC<?>) model, buffers);
            return "";
        });
    }

    /** Builds the model again in rationals. Reports whether it has the same states. */
    public String exportFractions() {
        return report(() -> {
            Model<Function> exact = new ConstructModel(prism)
                    .constructModel(ModulesFileModelGenerator.createForRationalFunctions(exactModulesFile(), prism));
            Export.fractions((DTMC<Function>) exact, Function::asBigRational, buffers);
            return exact.getStatesList().toString().equals(model.getStatesList().toString());
        });
    }

    public String variableNames() {
        return report(() -> String.join(" ", prism.getModelInfo().getVarNames()));
    }

    public String labelNames() {
        return report(() -> String.join(" ", prism.getModelInfo().getLabelNames()));
    }

    public String exportVariable(int index) {
        return report(() -> Export.variable(model, index, buffers));
    }

    /** Starts on the values of an expression, for all states or those in a buffer. Reports "bits" or "doubles". */
    public String startValues(String text, boolean allStates) throws InterruptedException {
        return start(source -> {
            BitSet states = allStates ? null : buffers.readBits("states");
            PropertiesFile file = parseProperty(text);
            StateValues values = informed(PlugIn.checker(prism, source), file).checkExpression(model, file.getProperty(0), states);
            if (values.getType() instanceof TypeBool) {
                buffers.write("values", values.getBitSet());
                return "bits";
            }
            double[] numbers = new double[model.getNumStates()];
            for (int state = 0; state < numbers.length; state++) {
                Object value = values.getValue(state);
                numbers[state] = value instanceof Number ? ((Number) value).doubleValue() : Double.NaN;
            }
            buffers.write("values", numbers);
            return "doubles";
        });
    }

    /** Starts on a whole property, with path probabilities from Python. */
    public String startProperty(String text) throws InterruptedException {
        return start(source -> {
            return resultText(result(PlugIn.checker(prism, source), parseProperty(text)));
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
            settings.set(PrismSettings.PRISM_TERM_CRIT_PARAM, precision);
            settings.set(PrismSettings.PRISM_LTL2DA_TOOL, ltl2daTool);
            settings.set(PrismSettings.PRISM_LTL2DA_SYNTAX, ltl2daSyntax);
            PropertiesFile file = parseProperty(text);
            long begin = System.nanoTime();
            Object result = result(StateModelChecker.createModelChecker(prism.getModelType(), prism), file);
            return (System.nanoTime() - begin) / 1e9 + " " + resultText(result);
        });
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

    private ModulesFile exactModulesFile() throws PrismException {
        ModulesFile parsed = prism.parseModelString(modelText);
        parsed.setSomeUndefinedConstants(values(constants, true), true);
        return parsed;
    }

    private static String resultText(Object result) throws Exception {
        if (result instanceof Exception) {
            throw (Exception) result;
        }
        return result instanceof Interval ? ((Interval) result).lower + " " + ((Interval) result).upper : String.valueOf(result);
    }

    private static Values values(String definitions, boolean exact) {
        Values values = new Values();
        definitions.lines().map(line -> line.split(" ")).forEach(words -> {
            if (words[1].equals("bool")) {
                values.addValue(words[0], Boolean.valueOf(words[2]));
            } else if (words[1].equals("int")) {
                values.addValue(words[0], Integer.valueOf(words[2]));
            } else {
                values.addValue(words[0], exact ? new BigRational(words[2]) : (Object) Double.valueOf(words[3]));
            }
        });
        return values;
    }
}
