package raystrip.desktop;

import com.bc.ceres.binding.Property;
import com.bc.ceres.binding.PropertyDescriptor;
import com.bc.ceres.binding.PropertySet;
import com.bc.ceres.binding.ValueSet;
import com.bc.ceres.swing.binding.BindingContext;
import com.bc.ceres.swing.binding.PropertyPane;
import java.awt.BorderLayout;
import java.awt.Dimension;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Properties;
import java.util.Set;
import java.util.function.Function;
import javax.swing.BorderFactory;
import javax.swing.JPanel;
import javax.swing.JScrollPane;
import javax.swing.JTabbedPane;
import org.esa.snap.core.datamodel.Product;

/** The parameters on tabs, for the dialog and for Graph Builder. */
final class Form {
    private static final int TAB_HEIGHT = 200, ROOM_FOR_FIELDS = 170;
    private static final String NOT_DRAWN =
            "ground_control_points|water_(contours|change|edge_points|rejected|zones)(_\\d+)?";

    /** Lists the product's vector containers, and `also`, where samples and zones are chosen. */
    static void offerContainers(PropertySet properties, Product product, Function<String, Object> also) {
        for (String parameter : new String[] {"targetSamples", "backgroundSamples", "zones"}) {
            Set<String> names = new LinkedHashSet<>();
            if (product != null) {
                names.addAll(Arrays.asList(product.getVectorDataGroup().getNodeNames()));
            }
            names.removeIf(name -> name.matches(NOT_DRAWN));
            offer(properties.getDescriptor(parameter), names, also.apply(parameter));
        }
    }

    static void offer(PropertyDescriptor list, Set<String> names, Object chosen) {
        if (chosen != null) {
            names.addAll(Arrays.asList((String[]) chosen));
        }
        // The operator may be older than this module.
        if (list != null) {
            list.setValueSet(new ValueSet(names.toArray(new String[0])));
        }
    }

    /** Leaves all parameters hidden from SNAP's own form. */
    static void addTabs(JTabbedPane tabs, BindingContext context) {
        Map<String, List<Property>> byTitle = byTitle(context.getPropertySet().getProperties());
        byTitle.values().forEach(properties -> setVisible(properties, false));
        byTitle.forEach((title, properties) -> {
            setVisible(properties, true);
            JPanel panel = new PropertyPane(context).createPanel();
            setVisible(properties, false);
            panel.setBorder(BorderFactory.createEmptyBorder(4, 4, 4, 4));
            tabs.addTab(title, new JScrollPane(compact(panel)));
        });
    }

    /** The list of bands would ask for more height, and scrolls by itself. */
    private static JPanel compact(JPanel panel) {
        JPanel holder = new JPanel(new BorderLayout()) {
            // Not measured beforehand: Graph Builder makes its tabs outside Swing's thread.
            @Override
            public Dimension getPreferredSize() {
                Dimension least = getMinimumSize();
                return new Dimension(least.width + ROOM_FOR_FIELDS, Math.max(least.height, TAB_HEIGHT));
            }
        };
        holder.add(panel);
        return holder;
    }

    private static Map<String, List<Property>> byTitle(Property[] properties) {
        Properties titles = new Properties();
        try (InputStream stream = Form.class.getResourceAsStream("tabs.properties")) {
            titles.load(stream);
        } catch (IOException error) {
            throw new UncheckedIOException(error);
        }
        Map<String, List<Property>> byTitle = new LinkedHashMap<>();
        for (Property property : properties) {
            // The operator may be newer than this module.
            String title = titles.getProperty(property.getName(), "More");
            byTitle.computeIfAbsent(title, key -> new ArrayList<>()).add(property);
        }
        return byTitle;
    }

    private static void setVisible(List<Property> properties, boolean visible) {
        properties.forEach(property -> property.getDescriptor().setAttribute("visible", visible));
    }
}
