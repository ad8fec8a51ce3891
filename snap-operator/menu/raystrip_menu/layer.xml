<?xml version="1.0" encoding="UTF-8"?>
<!DOCTYPE filesystem PUBLIC "-//NetBeans//DTD Filesystem 1.1//EN"
    "http://www.netbeans.org/dtds/filesystem-1_1.dtd">
<filesystem>
  <folder name="Actions">
    <folder name="Operators">
      <file name="raystrip-Contours.instance">
        <attr name="instanceCreate" methodvalue="org.openide.awt.Actions.alwaysEnabled"/>
        <attr name="delegate" methodvalue="org.esa.snap.core.gpf.ui.DefaultOperatorAction.create"/>
        <attr name="operatorName" stringvalue="RayStrip-Contours"/>
        <attr name="displayName" stringvalue="SAR Water Contours (RayStrip)"/>
        <attr name="dialogTitle" stringvalue="SAR Water Contours (RayStrip)"/>
        <attr name="targetProductNameSuffix" stringvalue="_contours"/>
      </file>
    </folder>
  </folder>
  <folder name="Menu">
    <folder name="Raster">
      <folder name="Masks">
        <!-- Fractional Land/Water Mask is at 400. -->
        <file name="raystrip-Contours.shadow">
          <attr name="originalFile" stringvalue="Actions/Operators/raystrip-Contours.instance"/>
          <attr name="position" intvalue="405"/>
        </file>
      </folder>
    </folder>
  </folder>
</filesystem>
