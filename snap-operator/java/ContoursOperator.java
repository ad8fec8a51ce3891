package raystrip.desktop;

import com.bc.ceres.core.ProgressMonitor;
import java.lang.reflect.Field;
import java.util.Arrays;
import java.util.HashMap;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.esa.snap.core.datamodel.Product;
import org.esa.snap.core.datamodel.ProductNodeListenerAdapter;
import org.esa.snap.core.gpf.GPF;
import org.esa.snap.core.gpf.Operator;
import org.esa.snap.core.gpf.OperatorCancelException;
import org.esa.snap.core.gpf.OperatorException;
import org.esa.snap.core.gpf.OperatorSpi;
import org.esa.snap.core.gpf.internal.OperatorProductReader;

/** Runs the Python operator at the right moment, and turns its tracebacks into one line. */
abstract class ContoursOperator extends Operator {
    private static final Pattern PYTHON_ERROR =
            Pattern.compile("Type: <class '(?:[\\w.]*\\.)?(\\w+)'>\\RValue: (.*)");

    private static int firstLineOfBatch = Integer.MAX_VALUE;

    private transient Operator python;

    /** Unless a graph is only validated, the work is done here, before others copy the vectors. */
    @Override
    public void initialize() {
        OperatorSpi spi = ((ContoursSpi) getSpi()).python;
        if (getSourceProducts().length == 0) {
            throw new OperatorException("there is no source product; choose or connect one");
        }
        explained(() -> {
            python = spi.createOperator(parameters(), sources());
            Product target = python.getTargetProduct();
            // Graph Builder names the output after it, and would propose to overwrite the source.
            target.setName(target.getName() + Startup.SUFFIX);
            // The product must refer to this operator, which closes it when it is collected.
            target.addProductNodeListener(new ProductNodeListenerAdapter() {});
            setTargetProduct(target);
            if (!isValidating()) {
                // Apart, or the operators upstream would close this one's progress dialog.
                for (Product source : getSourceProducts()) {
                    if (source.getProductReader() instanceof OperatorProductReader) {
                        OperatorProductReader reader = (OperatorProductReader) source.getProductReader();
                        GPF.getDefaultInstance().executeOperator(reader.getOperatorContext().getOperator());
                    }
                }
                GPF.getDefaultInstance().executeOperator(python);
                // Desktop's progress dialog drops a failure. The operator repeats it.
                python.execute(ProgressMonitor.NULL);
            }
        });
    }

    @Override
    public void doExecute(ProgressMonitor monitor) {
        explained(() -> python.execute(monitor));
    }

    private Map<String, Product> sources() {
        Map<String, Product> sources = new LinkedHashMap<>();
        for (Product source : getSourceProducts()) {
            sources.put(getSourceProductId(source), source);
        }
        // A product that was chosen twice is listed once. SNAP passes over a null.
        for (String id : new String[] {"source", "sourceBefore"}) {
            sources.put(id, getSourceProduct(id));
        }
        return sources;
    }

    /** Also fills the fields of the ParameterClass, from which SNAP writes a product's history. */
    private Map<String, Object> parameters() {
        Map<String, Object> given = new HashMap<>();
        for (Field field : getClass().getDeclaredFields()) {
            Object value = getParameter(field.getName());
            if (value != null) {
                given.put(field.getName(), value);
                try {
                    field.set(this, value);
                } catch (IllegalAccessException error) {
                    throw new IllegalStateException(error);
                }
            }
        }
        return given;
    }

    /** SNAP initialises a graph to check it and to run it, and does not say which. */
    private static boolean isValidating() {
        int line = lineOf("BatchGraphDialog$ProcessThread.doInBackground");
        if (line != 0) {
            // Batch Processing initialises each graph on two lines, and runs the second.
            firstLineOfBatch = Math.min(firstLineOfBatch, line);
            return line > 0 && line == firstLineOfBatch;
        }
        return lineOf("GraphExecuter.initGraph") != 0 && lineOf("GraphBuilderDialog.doProcessing") == 0;
    }

    /** Of the call that leads here; 0 if this method makes none. */
    private static int lineOf(String method) {
        return Arrays.stream(Thread.currentThread().getStackTrace())
                .filter(call -> (call.getClassName() + "." + call.getMethodName()).endsWith(method))
                .mapToInt(StackTraceElement::getLineNumber)
                .findFirst()
                .orElse(0);
    }

    private static void explained(Runnable step) {
        try {
            step.run();
        } catch (RuntimeException error) {
            Matcher python = PYTHON_ERROR.matcher(String.valueOf(error.getMessage()));
            if (python.find()) {
                if (python.group(1).equals("Cancelled")) {
                    throw new OperatorCancelException(python.group(2));
                }
                if (python.group(1).matches("InputError|ImportError")) {
                    throw new OperatorException(python.group(2), error);
                }
            }
            throw error;
        }
    }
}
