package raystrip.desktop;

import java.awt.Component;
import javax.swing.JTabbedPane;
import org.esa.snap.core.datamodel.MetadataElement;
import org.esa.snap.core.datamodel.Product;
import org.esa.snap.core.gpf.OperatorCancelException;
import org.esa.snap.core.gpf.OperatorException;
import org.esa.snap.core.gpf.ui.DefaultSingleTargetProductDialog;
import org.esa.snap.rcp.actions.window.OpenImageViewAction;
import org.esa.snap.ui.AppContext;

/** SNAP's operator dialog, with tabs, errors of one line, and the result opened. */
final class ContoursDialog extends DefaultSingleTargetProductDialog {
    private static final int LETTERS_A_LINE = 90;

    private boolean hasTabs;

    ContoursDialog(AppContext context) {
        super(Startup.ALIAS, context, "SAR Water Contours (RayStrip)", null);
        setTargetProductNameSuffix(Startup.SUFFIX);
        offerContainers();
        // SNAP renews the list of bands when the source is chosen, and when anything is added to it.
        getBindingContext().getPropertySet().getDescriptor("band").addAttributeChangeListener(event -> offerContainers());
    }

    private void offerContainers() {
        Product source = getDefaultIOParametersPanel().createSourceProductsMap().get("source");
        Form.offerContainers(getBindingContext().getPropertySet(), source, name -> null);
    }

    @Override
    public void setContent(Component content) {
        if (!hasTabs && content instanceof JTabbedPane) {
            JTabbedPane tabs = (JTabbedPane) content;
            tabs.removeTabAt(tabs.getTabCount() - 1);
            Form.addTabs(tabs, getBindingContext());
            hasTabs = true;
        }
        super.setContent(content);
    }

    @Override
    protected void handleInitialisationError(Throwable error) {
        if (error instanceof OperatorCancelException) {
            showInformationDialog(wrapped(error.getMessage()));
        } else if (error instanceof OperatorException && error.getMessage() != null) {
            showErrorDialog(wrapped(error.getMessage()));
        } else {
            super.handleInitialisationError(error);
        }
    }

    /** SNAP calls this after a run, once it has opened the target. */
    @Override
    public void showSuppressibleInformationDialog(String message, String key) {
        if (key.matches("openInAppInfo|saveAndOpenInAppInfo")) {
            Product[] products = getAppContext().getProductManager().getProducts();
            Product target = products[products.length - 1];
            OpenImageViewAction.openImageView(target.getBandAt(0));
            for (MetadataElement element : target.getMetadataRoot().getElements()) {
                if (element.getName().startsWith("RayStrip")) {
                    message = asLabel(element.getAttributeString("message", message));
                }
            }
        }
        super.showSuppressibleInformationDialog(message, key);
    }

    /** This dialog shows its text as a label, which breaks lines only in markup. */
    private static String asLabel(String line) {
        return "<html>" + wrapped(line).replace("&", "&amp;").replace("<", "&lt;").replace("\n", "<br>");
    }

    private static String wrapped(String line) {
        String text = line.replaceAll("(.{1," + LETTERS_A_LINE + "})(?: +|$)", "$1\n").strip();
        // Swing would take such a line for markup.
        return text.replaceAll("(?im)^<html", " $0");
    }
}
