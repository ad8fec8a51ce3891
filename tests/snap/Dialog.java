import com.bc.ceres.core.NullProgressMonitor;
import com.bc.ceres.core.ProgressMonitor;
import java.io.File;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import javax.swing.SwingUtilities;
import org.esa.snap.core.dataio.ProductIO;
import org.esa.snap.core.datamodel.Product;
import org.esa.snap.core.gpf.GPF;
import org.esa.snap.core.gpf.common.WriteOp;
import org.esa.snap.core.gpf.internal.OperatorExecutor;
import org.esa.snap.core.util.SystemUtils;

/** The calls behind the Run button of SNAP Desktop's operator dialog. Arguments: IN OUT run|cancel. */
public class Dialog {
    public static void main(String[] arguments) throws Exception {
        SystemUtils.init3rdPartyLibs(GPF.class);
        ProgressMonitor monitor = new NullProgressMonitor();
        monitor.setCanceled(arguments[2].equals("cancel"));
        // Desktop executes on a worker thread, and does not look at how that ended.
        GPF.getDefaultInstance().setProgressMonitoredOperatorExecutor(operator -> {
            boolean early = operator.getTargetProduct().getVectorDataGroup().contains("water_contours");
            System.out.println("computed while initialising: " + early);
            CompletableFuture.runAsync(() -> operator.execute(monitor)).exceptionally(e -> null).join();
        });

        Product source = ProductIO.readProduct(arguments[0]);
        Product[] target = new Product[1];
        SwingUtilities.invokeAndWait(() -> target[0] = GPF.createProduct(
                "RayStrip-Contours", Map.of("copySourceBands", true), Map.of("source", source)));

        WriteOp write = new WriteOp(target[0], new File(arguments[1]), "BEAM-DIMAP");
        try {
            OperatorExecutor.create(write).execute(ProgressMonitor.NULL);
            write.dispose();
        } catch (RuntimeException error) {
            error.printStackTrace();
        }
        System.exit(0);
    }
}
