<!--
  Water contours beside SNAP's Fractional Land/Water Mask, in one product.
      gpt compare-land-water-mask.xml -Ssource=calibrated.dim -t compared.dim
  Band `agreement`: 0 land in both, 1 water in both, 2 water in the image only (a flood),
  3 water in the map only, 255 no-data. The areas are in the log, and in the metadata RayStrip.
-->
<graph id="compare-land-water-mask">
  <version>1.0</version>
  <node id="map">
    <operator>LandWaterMask</operator>
    <sources><sourceProduct>${source}</sourceProduct></sources>
    <parameters>
      <!-- 50 and 150 m download their data once; 1000 m comes with SNAP. -->
      <resolution>50</resolution>
      <subSamplingFactorX>1</subSamplingFactorX>
      <subSamplingFactorY>1</subSamplingFactorY>
    </parameters>
  </node>
  <node id="both">
    <operator>Merge</operator>
    <sources>
      <masterProduct>${source}</masterProduct>
      <sourceProduct refid="map"/>
    </sources>
    <parameters/>
  </node>
  <node id="contours">
    <operator>RayStrip-Contours</operator>
    <sources><source refid="both"/></sources>
    <parameters>
      <copySourceBands>true</copySourceBands>
      <!-- The map is then no evidence, so the two stay independent. -->
      <agreementBand>true</agreementBand>
    </parameters>
  </node>
  <!-- For Graph Builder. `raystrip snap install` adds the nodes Read and Write. -->
  <applicationData id="Presentation">
    <node id="Read"><displayPosition x="20" y="20"/></node>
    <node id="map"><displayPosition x="145" y="70"/></node>
    <node id="both"><displayPosition x="270" y="20"/></node>
    <node id="contours"><displayPosition x="395" y="20"/></node>
    <node id="Write"><displayPosition x="520" y="20"/></node>
  </applicationData>
</graph>
