paths:
  /public-courses/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: listPublicCourses
      tags: [public courses]
      summary: List public courses
      parameters:
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/PublicCoursePage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    post:
      operationId: createPublicCourse
      tags: [public courses]
      summary: Add a public course
      requestBody: {$ref: "#/components/requestBodies/PublicCourse"}
      responses:
        "201": {$ref: "#/components/responses/PublicCourse"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /public-courses/{id}/:
    parameters:
      - $ref: "#/components/parameters/id"
      - $ref: "#/components/parameters/organization_uuid"
    get:
      operationId: getPublicCourse
      tags: [public courses]
      summary: Read a public course
      responses:
        "200": {$ref: "#/components/responses/PublicCourse"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    put:
      operationId: replacePublicCourse
      tags: [public courses]
      summary: Change a public course, giving every required field
      requestBody: {$ref: "#/components/requestBodies/PublicCourse"}
      responses:
        "200": {$ref: "#/components/responses/PublicCourse"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    patch:
      operationId: updatePublicCourse
      tags: [public courses]
      summary: Change some fields of a public course
      requestBody: {$ref: "#/components/requestBodies/PublicCoursePatch"}
      responses:
        "200": {$ref: "#/components/responses/PublicCourse"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
    delete:
      operationId: deletePublicCourse
      tags: [public courses]
      summary: Make a course private again
      responses:
        "204": {$ref: "#/components/responses/Deleted"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  requestBodies:
    PublicCourse:
      content:
        application/json: &publicCourse
          schema: {allOf: [{$ref: "#/components/schemas/PublicCourseInput"}, {required: [course]}]}
        application/x-www-form-urlencoded: *publicCourse
        multipart/form-data: *publicCourse
    PublicCoursePatch:
      content:
        application/json: &publicCoursePatch
          schema: {$ref: "#/components/schemas/PublicCourseInput"}
        application/x-www-form-urlencoded: *publicCoursePatch
        multipart/form-data: *publicCoursePatch
  responses:
    PublicCourse:
      description: The public course.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/PublicCourse"}
    PublicCoursePage:
      description: A page of public courses.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/PublicCourse"}}}
  schemas:
    PublicCourse:
      type: object
      additionalProperties: false
      required: [id, course]
      properties:
        id: {type: integer, format: int64}
        course: {$ref: "#/components/schemas/CourseRef"}
    PublicCourseInput:
      type: object
      properties:
        course: {type: string, description: A course key., example: "course-v1:Blue+Python+2020"}
