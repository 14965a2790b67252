<?xml version="1.0" encoding="UTF-8"?>
<!-- Strimzi's model, and the generator that makes its CRDs from it. They need Java 21. -->
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>
  <groupId>streamverify</groupId>
  <artifactId>strimzi-schemas</artifactId>
  <version>1</version>
  <packaging>pom</packaging>
  <properties>
    <strimzi.version>1.2.0</strimzi.version>
  </properties>
  <dependencies>
    <dependency>
      <groupId>io.strimzi</groupId>
      <artifactId>api</artifactId>
      <version>${strimzi.version}</version>
    </dependency>
    <dependency>
      <groupId>io.strimzi</groupId>
      <artifactId>crd-generator</artifactId>
      <version>${strimzi.version}</version>
    </dependency>
  </dependencies>
</project>
