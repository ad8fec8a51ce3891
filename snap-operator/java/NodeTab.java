package raystrip.desktop;

import com.bc.ceres.binding.Property;
import com.bc.ceres.swing.binding.BindingContext;
import java.util.Arrays;
import java.util.LinkedHashSet;
import java.util.Map;
import javax.swing.JComponent;
import javax.swing.JTabbedPane;
import org.esa.snap.core.datamodel.Product;
import org.esa.snap.graphbuilder.gpf.ui.BaseOperatorUI;
import org.esa.snap.graphbuilder.gpf.ui.UIValidation;
import org.esa.snap.ui.AppContext;

/** The operator's tab in Graph Builder. */
public class NodeTab extends BaseOperatorUI {
    @Override
    public JComponent CreateOpTab(String name, Map<String, Object> values, AppContext context) {
        initializeOperatorUI(name, values);
        // SNAP gives a loaded graph no defaults for what it leaves out.
        for (Property property : propertySet.getProperties()) {
            values.putIfAbsent(property.getName(), property.getDescriptor().getDefaultValue());
        }
        initParameters();
        JTabbedPane tabs = new JTabbedPane();
        Form.addTabs(tabs, new BindingContext(propertySet));
        return tabs;
    }

    /** What was chosen and the source lacks stays listed, so that it is refused and not dropped. */
    @Override
    public void initParameters() {
        // SNAP takes only bands of the first source.
        Product source = sourceProducts != null && sourceProducts.length > 0 ? sourceProducts[0] : null;
        String[] bands = source == null ? new String[0] : source.getBandNames();
        Form.offer(propertySet.getDescriptor("band"), new LinkedHashSet<>(Arrays.asList(bands)), paramMap.get("band"));
        Form.offerContainers(propertySet, source, paramMap::get);
    }

    @Override
    public UIValidation validateParameters() {
        return new UIValidation(UIValidation.State.OK, "");
    }

    @Override
    public void updateParameters() {
        // The fields write into the graph's parameters as they are edited.
    }
}
