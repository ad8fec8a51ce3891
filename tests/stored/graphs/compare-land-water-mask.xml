<!--
  Water contours beside SNAP's Fractional Land/Water Mask, in one product.
      gpt compare-land-water-mask.xml -Ssource=calibrated.dim -t compared.dim
  Band `agreement`: 0 land in both, 1 water in both, 2 water in the image only (a flood),
  3 water in the map only, 255 no-data.
-->
<graph id="compare-land-water-mask">
  <version>1.0</version>
  <node id="contours">
    <operator>RayStrip-Contours</operator>
    <sources><source>${source}</source></sources>
    <parameters>
      <copySourceBands>true</copySourceBands>
    </parameters>
  </node>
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
  <!-- Merge keeps the vectors of its master only. -->
  <node id="both">
    <operator>Merge</operator>
    <sources>
      <masterProduct refid="contours"/>
      <sourceProduct refid="map"/>
    </sources>
    <parameters/>
  </node>
  <node id="agreement">
    <operator>BandMaths</operator>
    <sources><sourceProduct refid="both"/></sources>
    <parameters>
      <targetBands>
        <targetBand>
          <name>agreement</name>
          <type>uint8</type>
          <expression>
            not (water_mask &lt;= 1 and land_water_fraction &lt;= 100) ? 255
            : land_water_fraction >= 50 ? (water_mask == 1 ? 1 : 3)
            : (water_mask == 1 ? 2 : 0)
          </expression>
          <description>0 land, 1 water, 2 water in the image only, 3 water in the map only</description>
          <noDataValue>255</noDataValue>
        </targetBand>
      </targetBands>
    </parameters>
  </node>
  <node id="all">
    <operator>Merge</operator>
    <sources>
      <masterProduct refid="both"/>
      <sourceProduct refid="agreement"/>
    </sources>
    <parameters/>
  </node>
  <!-- For Graph Builder. `raystrip snap install` adds the nodes Read and Write. -->
  <applicationData id="Presentation">
    <node id="Read"><displayPosition x="20" y="20"/></node>
    <node id="contours"><displayPosition x="145" y="20"/></node>
    <node id="map"><displayPosition x="145" y="70"/></node>
    <node id="both"><displayPosition x="270" y="20"/></node>
    <node id="agreement"><displayPosition x="332" y="70"/></node>
    <node id="all"><displayPosition x="395" y="20"/></node>
    <node id="Write"><displayPosition x="520" y="20"/></node>
  </applicationData>
</graph>
