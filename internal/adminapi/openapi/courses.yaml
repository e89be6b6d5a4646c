paths:
  /courses/:
    parameters:
      - $ref: "#/components/parameters/organization_uuid"
      - $ref: "#/components/parameters/courseSearch"
      - $ref: "#/components/parameters/is_public"
      - $ref: "#/components/parameters/courseGroup"
      - $ref: "#/components/parameters/courseNoGroup"
    get:
      operationId: listCourses
      tags: [courses]
      summary: List courses
      parameters:
        - {name: course_rule, in: query, description: Only the courses that this course rule matches., schema: {type: integer, format: int64}}
        - $ref: "#/components/parameters/limit"
        - $ref: "#/components/parameters/offset"
      responses:
        "200": {$ref: "#/components/responses/CoursePage"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
  /courses/{key}/:
    parameters:
      - $ref: "#/components/parameters/courseKey"
      - $ref: "#/components/parameters/organization_uuid"
      - $ref: "#/components/parameters/courseSearch"
      - $ref: "#/components/parameters/is_public"
      - $ref: "#/components/parameters/courseGroup"
      - $ref: "#/components/parameters/courseNoGroup"
    get:
      operationId: getCourse
      tags: [courses]
      summary: Read a course
      responses:
        "200": {$ref: "#/components/responses/Course"}
        "400": {$ref: "#/components/responses/Invalid"}
        default: {$ref: "#/components/responses/Refused"}
components:
  parameters:
    courseKey: {name: key, in: path, required: true, schema: {type: string}}
    courseSearch:
      {name: search, in: query, description: "Terms, each of which is in the key or the name.", schema: {type: string}}
    is_public:
      {name: is_public, in: query, description: "Only public courses, or only private ones.", schema: {type: boolean}}
    courseGroup:
      {name: group, in: query, description: "Only those linked to this group.", schema: {type: integer}}
    courseNoGroup:
      {name: no_group, in: query, description: "Only those linked to no group, or only those linked to one.", schema: {type: boolean}}
  responses:
    Course:
      description: The course.
      content:
        application/json:
          schema: {$ref: "#/components/schemas/Course"}
    CoursePage:
      description: A page of courses.
      content:
        application/json:
          schema:
            allOf:
              - $ref: "#/components/schemas/Page"
              - properties: {results: {type: array, items: {$ref: "#/components/schemas/Course"}}}
  schemas:
    Course:
      type: object
      additionalProperties: false
      required: [id, name, public_status, group_links]
      properties:
        id: {type: string}
        name: {type: string}
        public_status: {$ref: "#/components/schemas/PublicStatus"}
        group_links: {type: array, items: {$ref: "#/components/schemas/CourseLink"}}
        course_rules: {$ref: "#/components/schemas/CourseRuleRefs"}
    PublicStatus:
      type: object
      additionalProperties: false
      required: [is_public]
      properties:
        id: {type: integer, format: int64, description: "Its id in `public-courses/`, if it is public."}
        is_public: {type: boolean}
    CourseLink:
      type: object
      additionalProperties: false
      required: [id, group]
      properties:
        id: {type: integer, format: int64}
        group: {$ref: "#/components/schemas/GroupRef"}
