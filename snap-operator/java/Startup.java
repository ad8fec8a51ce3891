package raystrip.desktop;

import java.util.Collections;
import java.util.Set;
import java.util.WeakHashMap;
import org.esa.snap.core.datamodel.Product;
import org.esa.snap.core.gpf.GPF;
import org.esa.snap.core.gpf.OperatorSpi;
import org.esa.snap.core.gpf.OperatorSpiRegistry;
import org.esa.snap.rcp.SnapApp;
import org.esa.snap.ui.product.ProductSceneView;

/** Runs once, when SNAP Desktop shows its window. */
public class Startup implements Runnable {
    static final String ALIAS = "RayStrip-Contours", SUFFIX = "_contours";

    @Override
    public void run() {
        replaceOperator();
        Set<ProductSceneView> seen = Collections.newSetFromMap(new WeakHashMap<>());
        SnapApp.getDefault().getSelectionSupport(ProductSceneView.class).addHandler((old, view) -> {
            // Only once, so that outlines that the user hides stay hidden.
            if (view != null && seen.add(view)) {
                showOutlines(view);
            }
        });
    }

    /** Does nothing where `raystrip snap install` has not registered the operator. */
    public static void replaceOperator() {
        OperatorSpiRegistry registry = GPF.getDefaultInstance().getOperatorSpiRegistry();
        OperatorSpi python = registry.getOperatorSpi(ALIAS);
        if (python != null) {
            OperatorSpi replacement = new ContoursSpi(python);
            registry.removeOperatorSpi(python);
            registry.addOperatorSpi(ALIAS, replacement);
            System.setProperty("raystrip.desktop", "true");
        }
    }

    private static void showOutlines(ProductSceneView view) {
        Product product = view.getProduct();
        for (String name : product.getVectorDataGroup().getNodeNames()) {
            if (name.matches("water_(contours|change)(_\\d+)?")) {
                view.setLayersVisible(product.getVectorDataGroup().get(name));
            }
        }
    }
}
