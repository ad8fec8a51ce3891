<!--
  Possible oil in a Sentinel-1 GRD product. It is prepared as in sentinel1-grd.xml, which gives the
  reasons. The DEM tells the land. The slicks are in water_mask and water_contours.
      gpt sentinel1-slicks.xml -Ssource=S1A_IW_GRDH_1SDV.zip -t slicks.dim
-->
<graph id="sentinel1-slicks">
  <version>1.0</version>
  <node id="orbit">
    <operator>Apply-Orbit-File</operator>
    <sources><sourceProduct>${source}</sourceProduct></sources>
    <parameters/>
  </node>
  <node id="border">
    <operator>Remove-GRD-Border-Noise</operator>
    <sources><sourceProduct refid="orbit"/></sources>
    <parameters/>
  </node>
  <node id="noise">
    <operator>ThermalNoiseRemoval</operator>
    <sources><sourceProduct refid="border"/></sources>
    <parameters/>
  </node>
  <node id="calibration">
    <operator>Calibration</operator>
    <sources><sourceProduct refid="noise"/></sources>
    <parameters>
      <outputSigmaBand>true</outputSigmaBand>
    </parameters>
  </node>
  <node id="terrain">
    <operator>Terrain-Correction</operator>
    <sources><sourceProduct refid="calibration"/></sources>
    <parameters>
      <demName>Copernicus 30m Global DEM</demName>
      <demResamplingMethod>BILINEAR_INTERPOLATION</demResamplingMethod>
      <imgResamplingMethod>BILINEAR_INTERPOLATION</imgResamplingMethod>
      <saveSelectedSourceBand>true</saveSelectedSourceBand>
      <mapProjection>AUTO:42001</mapProjection>
      <nodataValueAtSea>false</nodataValueAtSea>
      <saveIncidenceAngleFromEllipsoid>true</saveIncidenceAngleFromEllipsoid>
      <saveDEM>true</saveDEM>
      <saveLayoverShadowMask>true</saveLayoverShadowMask>
    </parameters>
  </node>
  <node id="contours">
    <operator>RayStrip-Contours</operator>
    <sources><source refid="terrain"/></sources>
    <parameters>
      <target>oil</target>
      <copySourceBands>true</copySourceBands>
    </parameters>
  </node>
  <!-- For Graph Builder. `raystrip snap install` adds the nodes Read and Write. -->
  <applicationData id="Presentation">
    <node id="Read"><displayPosition x="20" y="20"/></node>
    <node id="orbit"><displayPosition x="145" y="20"/></node>
    <node id="border"><displayPosition x="270" y="20"/></node>
    <node id="noise"><displayPosition x="395" y="20"/></node>
    <node id="calibration"><displayPosition x="520" y="20"/></node>
    <node id="terrain"><displayPosition x="520" y="70"/></node>
    <node id="contours"><displayPosition x="395" y="70"/></node>
    <node id="Write"><displayPosition x="270" y="70"/></node>
  </applicationData>
</graph>
